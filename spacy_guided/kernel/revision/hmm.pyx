"""A Viterbi search that keeps its states. `hmm.pxd` has the design."""

cimport cython
from cython.operator cimport dereference
from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX
from libcpp.algorithm cimport nth_element, stable_sort

import numpy as np

# How far a log probability may trail the best at its position. A node's best path may trail
# further than its others, since the revisers may yet choose that node.
cdef double PATH_BEAM = 6, NODE_BEAM = 14
cdef size_t MAX_CANDIDATES = 16
# A long run of one script ends hundreds of nodes at each position, all about as likely.
cdef size_t MAX_NODES = 32


@cython.final
cdef class Transitions:
    """An HMM's transition log probabilities. An unlisted trigram backs off to its last bigram."""

    def __cinit__(self, pairs, const int32_t[:, :] triples not None, const float[:] scores):
        cdef Py_ssize_t index
        cdef int64_t size = len(pairs)
        self.pairs = np.array(pairs, dtype=np.float32, order="C")
        if size < 2 or self.pairs.shape[1] != size or np.shape(triples) != (len(scores), 3):
            raise ValueError("the transition arrays do not fit each other")
        if not (np.isfinite(self.pairs).all() and np.isfinite(scores).all()):
            raise ValueError("a transition has no finite score")
        self.edge = size - 1
        self.trigram = len(scores) > 0
        for index in range(triples.shape[0]):
            self.triples[
                (triples[index, 0] * size + triples[index, 1]) * size + triples[index, 2]
            ] = scores[index]

    cdef float score(self, int first, int second, int third) noexcept nogil:
        cdef int64_t size = self.edge + 1
        cdef unordered_map[int64_t, float].iterator entry
        if self.trigram:
            entry = self.triples.find((first * size + second) * size + third)
            if entry != self.triples.end():
                return dereference(entry).second
        return self.pairs[second, third]


cdef bint ranks_higher(const Candidate& one, const Candidate& other) noexcept nogil:
    return one.score > other.score


@cython.final
cdef class Trellis:
    """The Viterbi search over a lattice, which keeps its states so that nodes can be ranked.

    Span k covers the positions from `starts[k]` to `ends[k]`, within one sequence.

    A node has a span, a label and an emission score. Nodes come in the order of their ends.
    """

    def __cinit__(
        self, Transitions transitions not None, starts, ends, bounds, spans, labels, scores
    ):
        starts, ends, bounds, spans, labels = [
            np.array(array, dtype=np.int32) for array in (starts, ends, bounds, spans, labels)
        ]
        self.transitions, self.starts, self.ends, self.bounds = transitions, starts, ends, bounds
        cdef const int32_t[::1] node_spans = spans, node_labels = labels
        cdef const float[::1] emissions = np.array(scores, dtype=np.float32)
        cdef Py_ssize_t sequence, node = 0, n_nodes = len(spans)
        cdef int end, origin
        cdef vector[State] added
        if len(starts) != len(ends) or not n_nodes == len(labels) == len(emissions):
            raise ValueError("the lattice's arrays differ in length")
        if not len(bounds) or bounds[0] != 0 or (bounds[1:] < bounds[:len(bounds) - 1]).any():
            raise ValueError("the sequence bounds are out of order")
        if ((starts < 0) | (starts >= ends) | (ends > bounds[len(bounds) - 1])).any():
            raise ValueError("a span is empty or outside the text")
        if ((spans < 0) | (spans >= len(starts)) | (labels < 0)).any():
            raise ValueError("a node has no span or no label")
        if (labels >= transitions.edge).any() or not np.isfinite(emissions).all():
            raise ValueError("a node has an unknown label or no finite score")
        with nogil:
            self.stops.push_back(0)
            for sequence in range(self.bounds.shape[0] - 1):
                origin = self.bounds[sequence]
                for end in range(origin + 1, self.bounds[sequence + 1] + 1):
                    added.clear()
                    while node < n_nodes and self.ends[node_spans[node]] == end:
                        self.add_states(
                            added, node_spans[node], node_labels[node], emissions[node], origin
                        )
                        node += 1
                    self.prune(added)
        if node < n_nodes:
            raise ValueError("the nodes are out of order")

    cdef int add_states(
        self, vector[State]& added, int span, int label, double score, int origin
    ) except -1 nogil:
        """Add a lattice node's Viterbi states: one for each previous label, or one for bigrams."""
        cdef int index, edge = self.transitions.edge, start = self.starts[span]
        cdef size_t first = added.size()
        cdef const State* before
        cdef State state
        if start < origin:
            raise ValueError("a span crosses the start of a sequence")
        if start == origin:
            score += self.transitions.score(edge, edge, label)
            added.push_back(State(score, span, label, edge, NONE))
            return 0
        for index in range(self.stops[start - 1], self.stops[start]):
            before = &self.states[index]
            state = State(score + before.score, span, label, before.label, index)
            state.score += self.transitions.score(before.label_before, before.label, label)
            if added.size() == first or (
                self.transitions.trigram and added.back().label_before != before.label
            ):
                added.push_back(state)
            elif state.score > added.back().score:
                added[added.size() - 1] = state
        return 0

    cdef int prune(self, const vector[State]& added) except -1 nogil:
        """Store the Viterbi states of one position that are within the beams, and drop the rest."""
        cdef double beam, top = -INFINITY, floor = -INFINITY
        cdef vector[double] costs
        cdef size_t index, best, stop, first = 0
        for index in range(added.size()):
            top = max(top, added[index].score)
        if not self.transitions.trigram and added.size() > MAX_NODES:
            for index in range(added.size()):
                costs.push_back(-added[index].score)
            nth_element(costs.begin(), costs.begin() + MAX_NODES - 1, costs.end())
            floor = -costs[MAX_NODES - 1]
        while first < added.size():
            best = stop = first
            while stop < added.size() and same_node(added[stop], added[first]):
                best = stop if added[stop].score > added[best].score else best
                stop += 1
            for index in range(first, stop):
                beam = NODE_BEAM if index == best else PATH_BEAM
                if added[index].score >= max(top - beam, floor):
                    self.states.push_back(added[index])
            first = stop
        if self.states.size() > INT32_MAX:
            raise MemoryError("the text is too long for one lattice")
        self.stops.push_back(self.states.size())
        return 0

    cdef int rank(self, int end, int after, int beyond, vector[Candidate]& out) except -1 nogil:
        """Rank the lattice nodes that end at a position, given the two labels that follow them."""
        cdef const State* state
        cdef double score
        cdef int index
        out.clear()
        for index in range(self.stops[end - 1], self.stops[end]):
            state = &self.states[index]
            score = state.score + self.transitions.score(state.label_before, state.label, after)
            if self.transitions.trigram and after != self.transitions.edge:
                score += self.transitions.score(state.label, after, beyond)
            if out.empty() or not same_node(self.states[out.back().state], state[0]):
                out.push_back(Candidate(score, index))
            elif score > out.back().score:
                out[out.size() - 1] = Candidate(score, index)
        stable_sort(out.begin(), out.end(), &ranks_higher)  # libc++ needs a pointer
        out.resize(min(out.size(), MAX_CANDIDATES))
        return 0


cdef inline bint same_node(const State& one, const State& other) noexcept nogil:
    return one.span == other.span and one.label == other.label
