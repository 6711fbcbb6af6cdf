"""A search that can record how it chose each label, for confidence and explanations."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint16_t
from libc.string cimport memcpy
from libcpp.vector cimport vector

from .scoring cimport EDGE, FIRST_LABEL, ILLEGAL, NO_EXIT, PENALTY, UNKNOWN, Context, Tokens
from .search cimport RIGHT, Action, Node, Search, span_at

import numpy as np


cdef enum TraceField:
    STEP, CONTEXT, SCORE = CONTEXT + 4, RIVAL, RIVAL_SCORE, LEAD_ALONE, LEAD_AFTER, N_FIELDS

# What `TracingSearch.trace` records for each token. A lead is the label's score less the best other
# label's: with no neighbour's label known, and with all four known. `rival` is the best
# other legal label at the time of the decision, or -1.
TRACE = np.dtype([
    ("step", "i4"), ("context", "i4", 4), ("score", "i4"), ("rival", "i4"),
    ("rival_score", "i4"), ("lead_alone", "i4"), ("lead_after", "i4"),
])


cdef inline Action find_runner_up(Search search, int label) noexcept nogil:
    """The best legal label in `row` other than `label`, whose score is overwritten."""
    cdef Action other
    search.row[label] = 16 * PENALTY
    search.scorer.ops.leaders(search.row.data(), search.scorer.width, 0, search.leaders.data())
    other.label, other.score = search.leaders[0], search.row[search.leaders[0]]
    if other.score < ILLEGAL:
        other.label, other.score = -1, ILLEGAL
    return other


cdef inline int context_lead(Search search, int token, Context context, int label) noexcept nogil:
    """The label's score less the best other label's, given these neighbouring labels."""
    search.scorer.score(token, context, NULL, 0, search.row.data())
    cdef int score = search.row[label]
    return score - find_runner_up(search, label).score


@cython.final
@cython.auto_pickle(False)
cdef class TracingSearch(Search):
    """A search that can also record each label's step, context, score and runner-up."""
    cdef int32_t* records  # NULL unless a trace has been asked for
    cdef vector[int32_t] is_detailed  # by label
    cdef bint all_detailed

    def trace(self, Tokens tokens not None, detailed=None):
        """Predict the labels, with a TRACE record of how each was chosen.

        A full record costs more than the search. So `detailed` may say which labels need one, by
        one flag for all or one for each. Any other label has its `lead_alone` for every lead, and
        so has an early-exit token, from its word features alone.
        """
        cdef int32_t[::1] records = np.zeros(tokens.length * N_FIELDS, dtype=np.int32)
        self.all_detailed = detailed is None
        flags = np.full(self.scorer.weights.n_labels, self.all_detailed or detailed, dtype=np.int32)
        self.is_detailed, self.records = flags.tolist(), &records[0]
        try:
            return self.decode(tokens), np.asarray(records).view(TRACE)
        finally:
            self.records = NULL

    cdef int finish_window(self, int32_t* labels, int64_t start) except -1 nogil:
        cdef int token
        Search.finish_window(self, labels, start)
        for token in range(self.length if self.records else 0):
            if self.all_detailed:
                self.scorer.complete_base(token)
            self.trace_token(token, labels, self.records + (start + token) * N_FIELDS)
        return 0

    cdef void trace_token(self, int token, const int32_t* labels, int32_t* record) noexcept nogil:
        """Fill in one token's TRACE record."""
        cdef const Node* node = &self.nodes[self.tokens[token].node]
        cdef const int32_t* base = &self.scorer.base[<size_t>token * self.scorer.stride]
        cdef int place, label = labels[token], score = base[label]
        cdef bint is_sure = self.tokens[token].is_sure
        cdef Action rival
        memcpy(self.row.data(), base, self.scorer.width * sizeof(int32_t))
        rival = find_runner_up(self, label)
        record[<int>LEAD_ALONE] = record[<int>LEAD_AFTER] = score - rival.score
        if self.is_detailed[label] and self.scorer.exit_labels[token] == NO_EXIT:
            if not is_sure:
                self.score_legal(token, node.context, -1, -1)
                score, rival = node.action.score, find_runner_up(self, label)
            # Most tokens lead by so much that the context would add no information.
            if not is_sure or record[<int>LEAD_ALONE] <= 2 * self.sure_lead:
                record[<int>LEAD_AFTER] = context_lead(
                    self, token, self.final_context(token, labels), label
                )
        record[<int>STEP], record[<int>SCORE] = self.tokens[token].step, score
        record[<int>RIVAL], record[<int>RIVAL_SCORE] = rival.label, rival.score
        for place in range(4):
            record[<int>CONTEXT + place] = node.context.codes[place]

    cdef Context final_context(self, int token, const int32_t* labels) noexcept nogil:
        """The labels of the token's four neighbours after the search has finished."""
        cdef const uint16_t* ends = span_at(self, -1).states[0].interfaces.codes
        cdef uint16_t right_end = EDGE if self.tokens[self.length].span else UNKNOWN
        cdef int place, other
        cdef Context context
        for place in range(4):
            other = token + place - 2 + (place >= RIGHT)
            context.codes[place] = (
                ends[other + 2] if other < 0
                else right_end if other >= self.length
                else labels[other] + FIRST_LABEL
            )
        return context
