# Easiest-first search: Algorithm 1 of Shen, Satta and Joshi (2007), "Guided Learning for
# Bidirectional Sequence Classification".
#
# Each undecided token stands for one candidate span of the queue Q: itself, joined with the
# accepted spans beside it. The queue is a tournament tree over the tokens, ordered by the
# action score U of each candidate's top hypothesis. A span keeps up to B states, best first,
# with hypothesis scores V relative to the best. A candidate's other states are only computed
# when it is accepted.
#
# Both ends of a sequence start as accepted spans of two EDGE labels. A sequence longer than
# WINDOW_SIZE is searched in overlapping windows, so time is linear and memory constant.
#
# Label rules (no I-PER after O) reach two tokens, which is as far as any chunk encoding
# constrains. The top states of all spans stay compatible with each other, so that some
# label is always legal.

from libc.stdint cimport int32_t, int64_t, uint16_t, uint64_t
from libcpp.vector cimport vector

from .scoring cimport Context, FeatureScorer, Tokens


cdef enum:
    WINDOW_OVERLAP = 32  # tokens at the end of a window that the next one decides again
    FAR_LEFT = 0
    LEFT = 1
    RIGHT = 2
    FAR_RIGHT = 3


cdef struct State:
    Context interfaces  # the span's first two and last two labels
    int64_t score
    int32_t node
    bint gold


cdef struct Span:
    int32_t first, last, n_states
    State* states


cdef struct Action:
    int32_t label, score


cdef struct Hypothesis:
    int64_t score
    Action action
    const State* left
    const State* right


cdef struct Node:  # one labelling action, linked to the last actions of the spans that it joined
    Context context
    Action action
    int32_t token, left, right


cdef struct BestActions:  # the best labels of one token in one context, which are cached
    Context context
    int32_t left_rule, right_rule, first_action, n_actions, next


cdef struct Token:
    Span* span  # NULL while undecided; kept up to date only at the two ends of a span
    Hypothesis top
    int64_t scored_at, queued_at  # versions of the weights
    int32_t memo, step, n_updates
    int32_t node  # the action that labelled it, once the window is finished
    bint is_sure


cdef class Search:
    cdef readonly FeatureScorer scorer
    cdef int beam_width, beam_gap, sure_lead, n_codes
    cdef bint left_to_right, has_rules
    cdef const int32_t[:, ::1] rule_rows
    cdef vector[int32_t] rule_index

    cdef int length, n_leaves, n_steps
    cdef int64_t version
    cdef Token* tokens
    cdef vector[Token] token_store
    cdef vector[Span] spans
    cdef vector[State] states
    cdef State no_state
    cdef Span no_span
    cdef vector[Node] nodes
    cdef vector[BestActions] memos
    cdef vector[Action] actions
    cdef int n_nodes, n_memos, n_actions
    cdef vector[uint64_t] queue
    cdef vector[int32_t] row, leaders, stack
    cdef vector[Hypothesis] beam
    cdef vector[Context] beam_interfaces

    # Only training sets these.
    cdef const int32_t* gold
    cdef int64_t gold_before, gold_after
    cdef int margin

    cdef int run(self, Tokens tokens, const int32_t* gold, int32_t* labels) except -1 nogil
    cdef int prepare(
        self, int length, const int32_t* fixed, uint16_t far_left, uint16_t left, bint is_last
    ) except -1 nogil
    cdef void accept_label(self, int token, Action action) noexcept nogil
    cdef void accept_if_sure(self, int token) noexcept nogil
    cdef int step(self, int token) except -1 nogil
    cdef int finish_window(self, int32_t* labels, int64_t start) except -1 nogil
    cdef int requeue(self, int token) except -1 nogil
    cdef int rank(self, int token, int n_best) except -1 nogil
    cdef const BestActions* best_actions(
        self, int token, Context context, int left_rule, int right_rule
    ) except NULL nogil
    cdef void score_legal(
        self, int token, Context context, int left_rule, int right_rule
    ) noexcept nogil
    cdef int accept(self, int token, int n_states) except -1 nogil
    cdef void join(self, int token, int n_states) noexcept nogil


cdef inline Span* span_at(Search search, int token) noexcept nogil:
    return search.tokens[token].span if search.tokens[token].span else &search.no_span


cdef inline Context context_between(const State* left, const State* right) noexcept nogil:
    cdef Context context
    context.codes[0] = left.interfaces.codes[2]
    context.codes[1] = left.interfaces.codes[3]
    context.codes[2] = right.interfaces.codes[0]
    context.codes[3] = right.interfaces.codes[1]
    return context


cdef inline int rule_at(Search search, int place, int code) noexcept nogil:
    """The row of penalties that a neighbouring label imposes from this place, or -1."""
    return search.rule_index[place * search.n_codes + code] if search.has_rules else -1


cdef inline int rule_from_left(Search search, int token) noexcept nogil:
    """The penalty row from a label two tokens before, across an undecided token, or -1."""
    if not search.has_rules or token < 0 or search.tokens[token - 1].span:
        return -1
    return rule_at(search, FAR_LEFT, span_at(search, token - 2).states[0].interfaces.codes[3])


cdef inline int rule_from_right(Search search, int token) noexcept nogil:
    """The penalty row from a label two tokens after, across an undecided token, or -1."""
    if not search.has_rules or token >= search.length or search.tokens[token + 1].span:
        return -1
    return rule_at(search, FAR_RIGHT, span_at(search, token + 2).states[0].interfaces.codes[0])


cdef inline bint is_gold(const Hypothesis* hypothesis, int gold) noexcept nogil:
    """Whether the hypothesis agrees with every gold label. A gold label of -1 is missing."""
    return (
        hypothesis.left.gold
        and hypothesis.right.gold
        and (gold < 0 or hypothesis.action.label == gold)
    )
