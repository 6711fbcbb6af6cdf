"""Revision learning (Nakagawa, Kudo and Matsumoto 2002): the walk from a sequence's end.

At each step the HMM ranks the nodes that end where the last chosen one starts. A candidate's
features read the two nodes after it, which are decided, and the two before it on its best path.
"""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from .hmm cimport NONE, Candidate, State, Trellis
from .revisers cimport Revisers, mix

import numpy as np

cdef enum:
    HERE = 2  # the candidate's place among the five nodes in view
    EDGE = 1  # what a column reads beyond the sequence
    WIDEST_LEAD = 6


cdef struct Node:
    int32_t span, label


cdef struct Atom:
    uint64_t multiplier
    bint of_label
    int32_t column, place


@cython.final
cdef class Templates:
    """A template is `(seed, atoms)`, and an atom `(multiplier, reads a label, column, offset)`.

    `label_values` has a row for each label and one for the edge. `revisers` says which
    reviser judges each label. With `reads_ranking`, two more features give the candidate's
    closest rival, and how far ahead or behind the HMM puts the candidate.
    """
    cdef vector[uint64_t] seeds
    cdef vector[size_t] stops
    cdef vector[Atom] atoms
    cdef const uint32_t[:, ::1] label_values
    cdef const int32_t[::1] revisers
    cdef int n_columns, width
    cdef bint reads_ranking

    def __cinit__(self, templates, label_values, revisers, bint reads_ranking):
        self.label_values = np.array(label_values, dtype=np.uint32, order="C")
        self.revisers = np.array(revisers, dtype=np.int32)
        self.reads_ranking = reads_ranking
        if self.label_values.shape[0] != self.revisers.shape[0] + 1:
            raise ValueError("the label values do not fit the labels")
        for seed, atoms in templates:
            for multiplier, of_label, column, offset in atoms:
                if abs(offset) > HERE or column < 0:
                    raise ValueError("a template reads out of reach")
                if not of_label:
                    self.n_columns = max(self.n_columns, column + 1)
                elif column >= self.label_values.shape[1]:
                    raise ValueError("a template reads a view that the labels lack")
                self.atoms.push_back(Atom(multiplier, of_label, column, HERE + offset))
            self.seeds.push_back(seed)
            self.stops.push_back(self.atoms.size())
        self.width = self.seeds.size() + 2


@cython.final
cdef class Walk:
    """For one thread. `columns` has a row for each span of the trellis."""
    cdef Trellis trellis
    cdef Templates templates
    cdef const uint32_t[:, ::1] columns
    cdef Node view[5]
    cdef Node edge
    cdef vector[Candidate] ranked
    cdef vector[uint32_t] features, terms

    def __cinit__(self, Trellis trellis not None, Templates templates not None, columns):
        self.trellis, self.templates = trellis, templates
        self.columns = np.ascontiguousarray(columns, dtype=np.uint32)
        self.edge = Node(NONE, trellis.transitions.edge)
        self.features.resize(templates.width)
        if (
            self.columns.shape[0] != trellis.starts.shape[0]
            or self.columns.shape[1] < templates.n_columns
            or templates.revisers.shape[0] != self.edge.label
        ):
            raise ValueError("the columns, templates and trellis do not fit each other")

    def decode(self, Revisers revisers=None):
        """The spans and labels of the chosen path. Without revisers it is the HMM's best."""
        cdef vector[int32_t] path
        cdef Py_ssize_t sequence
        cdef int end
        cdef bint revising = revisers is not None
        with nogil:
            for sequence in range(self.trellis.bounds.shape[0] - 1, 0, -1):
                end = self.begin(sequence)
                while end > self.trellis.bounds[sequence - 1]:
                    self.rank(end)
                    self.look_at(self.choose(revisers) if revising else 0)
                    path.push_back(self.view[HERE].span)
                    path.push_back(self.view[HERE].label)
                    end = self.step()
        nodes = np.array(<int32_t[:path.size()]>path.data() if path.size() else [], np.int32)
        return np.flip(nodes.reshape(-1, 2), axis=0).T.copy()

    def examples(self, gold_spans, gold_labels):
        """Each example's reviser, whether it should accept, and its features.

        The gold arrays give the node whose last position is each position; the label is -1
        where that is unknown. The candidates above that node are the negative examples.
        """
        cdef const int32_t[::1] spans = np.array(gold_spans, dtype=np.int32)
        cdef const int32_t[::1] labels = np.array(gold_labels, dtype=np.int32)
        cdef vector[uint32_t] out
        cdef Py_ssize_t sequence
        cdef int end, origin
        cdef Node gold
        if not len(spans) == len(labels) == self.trellis.stops.size() - 1:
            raise ValueError("the gold nodes do not fit the text")
        with nogil:
            for sequence in range(1, self.trellis.bounds.shape[0]):
                origin, end = self.trellis.bounds[sequence - 1], self.begin(sequence)
                while end > origin:
                    self.rank(end)
                    gold = Node(spans[end - 1], labels[end - 1])
                    if gold.label < 0:
                        self.look_at(0)
                    elif (
                        gold.label < self.edge.label
                        and 0 <= gold.span < self.trellis.ends.shape[0]
                        and self.trellis.ends[gold.span] == end
                        and self.trellis.starts[gold.span] >= origin
                    ):
                        self.teach(gold, origin, out)
                    else:
                        raise ValueError("a gold node is not in the text")
                    end = self.step()
        table = np.array(<uint32_t[:out.size()]>out.data() if out.size() else [], np.uint32)
        table = table.reshape(-1, 2 + self.templates.width)
        return table[:, 0].astype(np.int32), table[:, 1] == 1, table[:, 2:]

    cdef int begin(self, Py_ssize_t sequence) noexcept nogil:
        self.view[HERE + 1] = self.view[HERE + 2] = self.edge
        return self.trellis.bounds[sequence]

    cdef int step(self) noexcept nogil:
        """Accept the node in view, and return where it starts."""
        self.view[HERE + 2] = self.view[HERE + 1]
        self.view[HERE + 1] = self.view[HERE]
        return self.trellis.starts[self.view[HERE].span]

    cdef int rank(self, int end) except -1 nogil:
        return self.trellis.rank(
            end, self.view[HERE + 1].label, self.view[HERE + 2].label, self.ranked
        )

    cdef int look_at(self, size_t rank) except -1 nogil:
        if rank >= self.ranked.size():
            raise ValueError("no path leads through the lattice")
        self.follow(self.ranked[rank].state, HERE)
        return 0

    cdef void follow(self, int index, int place) noexcept nogil:
        """Put a state at this place in the view, and its best path before it."""
        cdef const State* state
        while place >= 0:
            self.view[place] = self.edge
            if index != NONE:
                state = &self.trellis.states[index]
                self.view[place], index = Node(state.span, state.label), state.back
            place -= 1

    cdef int choose(self, Revisers revisers) except -1 nogil:
        """The first candidate that its reviser accepts, or else the one it rejects least."""
        cdef double score, top = -INFINITY
        cdef size_t rank, best = 0
        for rank in range(self.ranked.size() if self.ranked.size() > 1 else 0):
            self.look_at(rank)
            score = revisers.score(
                self.describe(rank), self.features.data(), self.features.size(), self.terms
            )
            if score >= 0:
                return rank
            if score > top:
                top, best = score, rank
        return best

    cdef int teach(self, Node gold, int origin, vector[uint32_t]& out) except -1 nogil:
        cdef vector[Candidate] before
        cdef size_t rank
        cdef bint right
        cdef int start = self.trellis.starts[gold.span]
        for rank in range(self.ranked.size()):
            self.look_at(rank)
            right = (
                self.view[HERE].label == gold.label
                and self.trellis.starts[self.view[HERE].span] == start
            )
            self.record(rank, right, out)
            if right:
                return 0
        # The HMM did not offer the gold node, so it ranks after all the others.
        if start > origin:
            self.trellis.rank(start, gold.label, self.view[HERE + 1].label, before)
        self.follow(NONE if before.empty() else before[0].state, HERE - 1)
        self.view[HERE] = gold
        return self.record(self.ranked.size(), True, out)

    cdef int record(self, size_t rank, bint right, vector[uint32_t]& out) except -1 nogil:
        out.push_back(self.describe(rank))
        out.push_back(right)
        out.insert(out.end(), self.features.begin(), self.features.end())
        return 0

    cdef int describe(self, size_t rank) noexcept nogil:
        """Fill `features` for the candidate in view, and return its reviser."""
        cdef const Atom* atom
        cdef Node node
        cdef uint64_t total, value
        cdef size_t template, index = 0
        cdef bint present
        for template in range(self.templates.seeds.size()):
            total, present = self.templates.seeds[template], True
            while index < self.templates.stops[template]:
                atom = &self.templates.atoms[index]
                node = self.view[atom.place]
                if atom.of_label:
                    value = self.templates.label_values[node.label, atom.column]
                else:
                    value = EDGE if node.span == NONE else self.columns[node.span, atom.column]
                total += atom.multiplier * value
                present &= value != 0
                index += 1
            self.features[template] = total >> 32 if present else 0
        if self.templates.reads_ranking:
            self.describe_ranking(rank, &self.features[self.templates.seeds.size()])
        return self.templates.revisers[self.view[HERE].label]

    cdef void describe_ranking(self, size_t rank, uint32_t* out) noexcept nogil:
        """The candidate's rival is the HMM's first choice, or for that one the second."""
        cdef size_t lower = max(rank, <size_t>1)
        cdef int lead = WIDEST_LEAD + 1, longer
        cdef const State* rival
        out[1] = 0
        if lower < self.ranked.size():
            lead = <int>min(2 * sqrt(self.ranked[0].score - self.ranked[lower].score), WIDEST_LEAD)
            rival = &self.trellis.states[self.ranked[rank == 0].state]
            longer = self.trellis.starts[self.view[HERE].span] - self.trellis.starts[rival.span]
            out[1] = mix(3 + (longer > 0) - (longer < 0), rival.label)
        out[0] = mix(rank == 0, lead)
