"""Revision learning (Nakagawa, Kudo and Matsumoto 2002): decoding from right to left.

At each step the HMM ranks the nodes that end where the last chosen one starts. A candidate's
features read the two nodes after it, which are decided, and the two before it on its best path.
"""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from .hmm cimport NONE, Candidate, State, Trellis
from .revisers cimport Revisers, hash_pair

import numpy as np

cdef enum:
    HERE = 2  # the candidate's place in `view`, which holds it and two nodes on each side
    EDGE = 1  # what a column reads beyond the sequence
    MAX_LEAD = 6


cdef struct Node:
    int32_t span, label


cdef struct Atom:
    uint64_t multiplier
    bint reads_label
    int32_t column, place


@cython.final
cdef class ReviserTemplates:
    """The compiled feature templates of the SVMs that revise the HMM's ranking.

    templates (Sequence): Each is `(seed, atoms)`, and an atom is `(multiplier, reads a label,
        column, offset)`.
    label_values (ndarray): The values that templates read of each label, and then of the edge.
    revisers (Sequence[int]): The id of the SVM that judges each label.
    reads_ranking (bool): Whether two more features give the candidate's closest competitor, and
        how far ahead or behind the HMM puts the candidate.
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
            for multiplier, reads_label, column, offset in atoms:
                if abs(offset) > HERE or column < 0:
                    raise ValueError("a template reads out of reach")
                if not reads_label:
                    self.n_columns = max(self.n_columns, column + 1)
                elif column >= self.label_values.shape[1]:
                    raise ValueError("a template reads a view that the labels lack")
                self.atoms.push_back(Atom(multiplier, reads_label, column, HERE + offset))
            self.seeds.push_back(seed)
            self.stops.push_back(self.atoms.size())
        self.width = self.seeds.size() + 2


@cython.final
cdef class RevisionDecoder:
    """Chooses a path through a lattice from right to left, with SVMs revising the HMM's ranking.

    It is for one thread. `columns` has a row of feature values for each span of the trellis.
    """
    cdef Trellis trellis
    cdef ReviserTemplates templates
    cdef const uint32_t[:, ::1] columns
    cdef Node view[5]
    cdef Node edge
    cdef vector[Candidate] ranked
    cdef vector[uint32_t] features, terms

    def __cinit__(self, Trellis trellis not None, ReviserTemplates templates not None, columns):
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
        """The spans and labels of the chosen path. Without SVMs, that is the HMM's best path."""
        cdef vector[int32_t] path
        cdef Py_ssize_t sequence
        cdef int end
        cdef bint revising = revisers is not None
        with nogil:
            for sequence in range(self.trellis.bounds.shape[0] - 1, 0, -1):
                end = self.begin_sequence(sequence)
                while end > self.trellis.bounds[sequence - 1]:
                    self.rank(end)
                    self.load_candidate(self.choose_candidate(revisers) if revising else 0)
                    path.push_back(self.view[HERE].span)
                    path.push_back(self.view[HERE].label)
                    end = self.accept()
        nodes = np.array(<int32_t[:path.size()]>path.data() if path.size() else [], np.int32)
        return np.flip(nodes.reshape(-1, 2), axis=0).T.copy()

    def examples(self, gold_spans, gold_labels):
        """Make the SVMs' training examples, as arrays of SVM ids, targets and features.

        The gold arrays give the node that ends at each position, with the label -1 where that is
        unknown. The candidates that rank above that node are the negative examples.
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
                origin, end = self.trellis.bounds[sequence - 1], self.begin_sequence(sequence)
                while end > origin:
                    self.rank(end)
                    gold = Node(spans[end - 1], labels[end - 1])
                    if gold.label < 0:
                        self.load_candidate(0)
                    elif (
                        gold.label < self.edge.label
                        and 0 <= gold.span < self.trellis.ends.shape[0]
                        and self.trellis.ends[gold.span] == end
                        and self.trellis.starts[gold.span] >= origin
                    ):
                        self.add_examples(gold, origin, out)
                    else:
                        raise ValueError("a gold node is not in the text")
                    end = self.accept()
        table = np.array(<uint32_t[:out.size()]>out.data() if out.size() else [], np.uint32)
        table = table.reshape(-1, 2 + self.templates.width)
        return table[:, 0].astype(np.int32), table[:, 1] == 1, table[:, 2:]

    cdef int begin_sequence(self, Py_ssize_t sequence) noexcept nogil:
        self.view[HERE + 1] = self.view[HERE + 2] = self.edge
        return self.trellis.bounds[sequence]

    cdef int accept(self) noexcept nogil:
        """Accept the current candidate, and return the position where it starts."""
        self.view[HERE + 2] = self.view[HERE + 1]
        self.view[HERE + 1] = self.view[HERE]
        return self.trellis.starts[self.view[HERE].span]

    cdef int rank(self, int end) except -1 nogil:
        return self.trellis.rank(
            end, self.view[HERE + 1].label, self.view[HERE + 2].label, self.ranked
        )

    cdef int load_candidate(self, size_t rank) except -1 nogil:
        """Make the node at this rank the current candidate, with its best path before it."""
        if rank >= self.ranked.size():
            raise ValueError("no path leads through the lattice")
        self.load_path(self.ranked[rank].state, HERE)
        return 0

    cdef void load_path(self, int index, int place) noexcept nogil:
        """Put a Viterbi state's node at this place in `view`, and its best path before it."""
        cdef const State* state
        while place >= 0:
            self.view[place] = self.edge
            if index != NONE:
                state = &self.trellis.states[index]
                self.view[place], index = Node(state.span, state.label), state.back
            place -= 1

    cdef int choose_candidate(self, Revisers revisers) except -1 nogil:
        """The rank of the first candidate that its SVM accepts, or else of the best scoring."""
        cdef double score, top = -INFINITY
        cdef size_t rank, best = 0
        for rank in range(self.ranked.size() if self.ranked.size() > 1 else 0):
            self.load_candidate(rank)
            score = revisers.score(
                self.extract_features(rank), self.features.data(), self.features.size(), self.terms
            )
            if score >= 0:
                return rank
            if score > top:
                top, best = score, rank
        return best

    cdef int add_examples(self, Node gold, int origin, vector[uint32_t]& out) except -1 nogil:
        """Add a negative example for each candidate above the gold node, and a positive one."""
        cdef vector[Candidate] before
        cdef size_t rank
        cdef bint is_gold
        cdef int start = self.trellis.starts[gold.span]
        for rank in range(self.ranked.size()):
            self.load_candidate(rank)
            is_gold = (
                self.view[HERE].label == gold.label
                and self.trellis.starts[self.view[HERE].span] == start
            )
            self.add_example(rank, is_gold, out)
            if is_gold:
                return 0
        # The HMM did not offer the gold node, so it ranks after all the others.
        if start > origin:
            self.trellis.rank(start, gold.label, self.view[HERE + 1].label, before)
        self.load_path(NONE if before.empty() else before[0].state, HERE - 1)
        self.view[HERE] = gold
        return self.add_example(self.ranked.size(), True, out)

    cdef int add_example(self, size_t rank, bint is_gold, vector[uint32_t]& out) except -1 nogil:
        out.push_back(self.extract_features(rank))
        out.push_back(is_gold)
        out.insert(out.end(), self.features.begin(), self.features.end())
        return 0

    cdef int extract_features(self, size_t rank) noexcept nogil:
        """Fill `features` for the current candidate, and return the id of its label's SVM."""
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
                if atom.reads_label:
                    value = self.templates.label_values[node.label, atom.column]
                else:
                    value = EDGE if node.span == NONE else self.columns[node.span, atom.column]
                total += atom.multiplier * value
                present &= value != 0
                index += 1
            self.features[template] = total >> 32 if present else 0
        if self.templates.reads_ranking:
            self.extract_ranking(rank, &self.features[self.templates.seeds.size()])
        return self.templates.revisers[self.view[HERE].label]

    cdef void extract_ranking(self, size_t rank, uint32_t* out) noexcept nogil:
        """Write two features that compare the candidate with the HMM's best other candidate."""
        cdef size_t lower = max(rank, <size_t>1)
        cdef int lead = MAX_LEAD + 1, longer
        cdef const State* rival
        out[1] = 0
        if lower < self.ranked.size():
            lead = <int>min(2 * sqrt(self.ranked[0].score - self.ranked[lower].score), MAX_LEAD)
            rival = &self.trellis.states[self.ranked[rank == 0].state]
            longer = self.trellis.starts[self.view[HERE].span] - self.trellis.starts[rival.span]
            out[1] = hash_pair(3 + (longer > 0) - (longer < 0), rival.label)
        out[0] = hash_pair(rank == 0, lead)
