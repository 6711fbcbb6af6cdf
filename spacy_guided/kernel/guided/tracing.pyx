"""A search that can record how it chose each label, for confidence and explanations."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint16_t
from libcpp.vector cimport vector

from .scoring cimport EDGE, FIRST_LABEL, ILLEGAL, PENALTY, UNKNOWN, Context, Tokens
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


cdef inline Action best_other(Search search, int label) noexcept nogil:
    """The best legal label in `row` but one. It spoils the row."""
    cdef Action other
    search.row[label] = 16 * PENALTY
    search.scorer.ops.leaders(search.row.data(), search.scorer.width, 0, search.leaders.data())
    other.label, other.score = search.leaders[0], search.row[search.leaders[0]]
    if other.score < ILLEGAL:
        other.label, other.score = -1, ILLEGAL
    return other


cdef inline int lead_in(Search search, int token, Context context, int label) noexcept nogil:
    search.scorer.score(token, context, NULL, 0, search.row.data())
    cdef int score = search.row[label]
    return score - best_other(search, label).score


@cython.final
@cython.auto_pickle(False)
cdef class TracingSearch(Search):
    cdef int32_t* records  # NULL unless a trace has been asked for
    cdef vector[int32_t] is_reviewed  # by label

    def trace(self, Tokens tokens not None, reviewed=True):
        """The labels, and a TRACE record of how each was chosen.

        `lead_after` costs as much as the search, so only a label that is `reviewed` gets its own.
        That is one flag for all labels, or one for each.
        """
        cdef int32_t[::1] records = np.zeros(tokens.length * N_FIELDS, dtype=np.int32)
        self.is_reviewed = np.full(self.scorer.weights.n_labels, reviewed, dtype=np.int32).tolist()
        self.records = &records[0]
        try:
            return self.decode(tokens), np.asarray(records).view(TRACE)
        finally:
            self.records = NULL

    cdef int finish(self, int32_t* labels, int64_t start) except -1 nogil:
        cdef int token
        Search.finish(self, labels, start)
        if self.records:
            for token in range(self.length):
                self.trace_node(
                    &self.nodes[self.tokens[token].node], self.records + (start + token) * N_FIELDS
                )
            self.trace_outcome(labels, self.records + start * N_FIELDS)
        return 0

    cdef void trace_node(self, const Node* node, int32_t* trace) noexcept nogil:
        cdef Action rival
        cdef int place
        trace[<int>STEP] = self.tokens[node.token].step
        for place in range(4):
            trace[<int>CONTEXT + place] = node.context.codes[place]
        self.score_legal(node.token, node.context, -1, -1)
        rival = best_other(self, node.action.label)
        trace[<int>SCORE] = node.action.score
        trace[<int>RIVAL], trace[<int>RIVAL_SCORE] = rival.label, rival.score

    cdef void trace_outcome(self, const int32_t* labels, int32_t* trace) noexcept nogil:
        cdef const uint16_t* ends = span_at(self, -1).states[0].interfaces.codes
        cdef uint16_t right_end = EDGE if self.tokens[self.length].span else UNKNOWN
        cdef int token, place, other
        cdef int32_t* record
        cdef Context context
        for token in range(self.length):
            record = trace + token * N_FIELDS
            context.packed = 0
            record[<int>LEAD_ALONE] = record[<int>LEAD_AFTER] = (
                record[<int>SCORE] - record[<int>RIVAL_SCORE] if self.tokens[token].is_sure
                else lead_in(self, token, context, labels[token])
            )
            # Context would tell nothing new about so clear a token, and most are that clear.
            if self.tokens[token].is_sure and record[<int>LEAD_ALONE] > 2 * self.sure_lead:
                continue
            if not self.is_reviewed[labels[token]]:
                continue
            for place in range(4):
                other = token + place - 2 + (place >= RIGHT)
                context.codes[place] = (
                    ends[other + 2] if other < 0
                    else right_end if other >= self.length
                    else labels[other] + FIRST_LABEL
                )
            record[<int>LEAD_AFTER] = lead_in(self, token, context, labels[token])
