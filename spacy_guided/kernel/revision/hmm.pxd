# A hidden Markov model over a lattice. Tagging is the case where every span is one token.
#
# A node is a span with a label. Viterbi search runs forwards and keeps its states, so that
# the nodes which end at a position can be ranked once the labels after it are known.

cimport cython
from libc.stdint cimport int32_t, int64_t
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector


cdef enum:
    NONE = -1  # as a state or a span: the edge of the sequence


cdef struct State:
    double score
    int32_t span, label
    int32_t label_before
    int32_t back  # the state before it on its best path


cdef struct Candidate:
    double score
    int32_t state


@cython.final
cdef class Transitions:
    cdef const float[:, ::1] pairs
    cdef unordered_map[int64_t, float] triples
    cdef readonly int edge  # the number of labels, which stands for the edge too
    cdef bint trigram

    cdef float score(self, int first, int second, int third) noexcept nogil


@cython.final
cdef class Trellis:
    cdef Transitions transitions
    cdef const int32_t[::1] starts, ends, bounds
    cdef vector[State] states
    cdef vector[int32_t] stops  # states ending at p run from stops[p - 1] to stops[p]

    cdef int add_states(
        self, vector[State]& added, int span, int label, double score, int origin
    ) except -1 nogil
    cdef int prune(self, const vector[State]& added) except -1 nogil
    cdef int rank(self, int end, int after, int beyond, vector[Candidate]& out) except -1 nogil
