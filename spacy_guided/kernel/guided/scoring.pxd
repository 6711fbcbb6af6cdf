# Turns templates and tokens into a row of scores, one for each label: U(A) = w . f(A).
#
# A feature's key is the top half of `seed + sum(multiplier * value)` over its template's
# atoms. Each template is scored as seldom as its feature can change:
#   - templates that read one word's spelling: summed once for each word (frozen weights only)
#   - other templates that read no label: summed once for each token, into its `base` row
#   - templates that read labels: once for each context
#
# A token *exits early* if its best label leads by more than `word_lead` on the first kind alone.
# Its `base` row lacks the second kind, until `score_base` is called for it.

cimport cython
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from ..vector cimport Terms, VectorOps
from .weights cimport Weights


cdef enum:
    # A label in a context is a code: one of these two, or its id plus FIRST_LABEL.
    UNKNOWN = 0
    EDGE = 1
    FIRST_LABEL = 2
    MAX_REACH = 8  # how far away an atom may read
    WINDOW_SIZE = 1024  # the number of tokens that are searched at once, at most
    MAX_N_TEMPLATES = 512
    MAX_RULES = 8
    NO_EXIT = -1
    # Weights sum to less than 1 << 24, so one PENALTY takes any score below ILLEGAL.
    ILLEGAL = -(1 << 25)
    PENALTY = -(1 << 26)


cdef union Context:
    uint16_t codes[4]  # at offsets -2, -1, 1 and 2
    uint64_t packed


cdef struct Atom:  # one value that a template reads
    uint64_t multiplier
    int32_t place  # columns: 2 * offset, plus 1 for a token column. Labels: index in Context
    int32_t column  # labels: where the view starts in `label_values`


cdef struct Template:
    uint64_t seed
    int32_t first_atom, first_label_atom, end_atom


cdef struct Gate:  # token templates that all read one atom, and are skipped where it is absent
    int32_t place, column, end_template


cdef struct ExitCondition:  # a token can exit early only if this column has this value
    int32_t column
    uint32_t value


@cython.final
cdef class Tokens:
    cdef readonly object word_table
    cdef const uint32_t[:, ::1] word_rows, columns
    cdef vector[int32_t] word_ids, bounds, fixed, penalty_rows
    cdef const int32_t[:, ::1] penalties
    cdef bint is_restricted
    cdef int n_word_columns, highest_fixed, n_sequences
    cdef readonly Py_ssize_t length


@cython.final
cdef class FeatureScorer:
    cdef readonly Weights weights
    cdef VectorOps ops
    cdef int width, stride, min_weight, n_word_columns, n_token_columns
    cdef int word_lead, outside  # or -1
    cdef bint averages_on_read

    cdef vector[Atom] atoms
    cdef vector[Template] word_templates, token_templates, label_templates
    cdef vector[Gate] gates
    cdef vector[ExitCondition] exit_conditions
    cdef vector[int] group_offsets, group_ends
    cdef vector[int] active_templates[16]
    cdef vector[uint32_t] label_values, edge_row
    cdef vector[int32_t] bias  # and, past the last label, a score that never wins

    cdef object cached_table
    cdef vector[int32_t] cache_slots
    cdef int16_t[::1] cache
    cdef int64_t cache_size, cache_capacity

    cdef uint64_t dropout_seed, dropout_limit
    cdef vector[const uint32_t*] sources
    cdef vector[const int16_t*] word_sums
    cdef vector[const int32_t*] token_penalties  # empty unless the tokens are restricted
    cdef vector[uint32_t] token_keys, keys, new_words
    cdef vector[int] n_token_keys
    cdef vector[int] exit_labels  # for each token, or NO_EXIT
    cdef vector[int] pending  # the tokens whose token templates are not yet scored
    cdef vector[int32_t] leaders
    cdef vector[uint32_t] key_ring, row_ring
    cdef vector[int32_t] base, word_row
    cdef vector[const int32_t*] wide
    cdef vector[const int16_t*] narrow
    cdef vector[uint32_t] sparse

    cdef void find_leading_labels(
        self, int64_t start, int length, const uint8_t* is_wanted, int lead, int32_t* labels
    ) noexcept nogil
    cdef int start_batch(self, Tokens tokens) except -1
    cdef int set_window(self, Tokens tokens, int seq_id, int64_t start, int length) except -1 nogil
    cdef int scan_words(self, Tokens tokens, int seq_id, int64_t start, int length) except -1 nogil
    cdef void score_pending(self, int64_t start, int n_pending) noexcept nogil
    cdef int reserve_window(self, int length) except -1 nogil
    cdef void find_words(
        self, Tokens tokens, int sequence, int64_t start, int length
    ) noexcept nogil
    cdef void clear_word_cache(self) noexcept nogil
    cdef inline bint is_word_read(
        self, Tokens tokens, int64_t position, int64_t start, int length
    ) noexcept nogil
    cdef void cache_words(self, int n_new) noexcept nogil
    cdef inline bint may_exit_early(self, int token) noexcept nogil
    cdef int leading_label(self, int token, int lead) noexcept nogil
    cdef void cancel_exits_near_spans(self, int length) noexcept nogil
    cdef void make_keys(self, int token, int64_t position) noexcept nogil
    cdef void complete_base(self, int token) noexcept nogil
    cdef void score_base(self, int token) noexcept nogil
    cdef void sum_words(self, int token) noexcept nogil
    cdef void add_token_rows(self, int token, const uint32_t* rows) noexcept nogil
    cdef int label_keys(self, int token, Context context) noexcept nogil
    cdef void score(
        self, int token, Context context, const int32_t** rules, int n_rules, int32_t* out
    ) noexcept nogil
    cdef void find_rows(self, const uint32_t* keys, int n_keys, uint32_t* rows) noexcept nogil
    cdef void sum_rows(
        self, const uint32_t* rows, int n_rows, int n_wide, int32_t* out
    ) noexcept nogil
    cdef int64_t update_time(self) noexcept nogil
    cdef int update_token(self, int token, int label, int step) except -1 nogil
    cdef int update_context(self, int token, Context context, int label, int step) except -1 nogil
