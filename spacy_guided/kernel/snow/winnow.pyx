"""SNoW's hot loops (Roth and Zelenko 1998): a lexicon, and a sparse network of Winnows.

A tag's activation is the sum of its links from the active features. A positive example first
links its features to its tag. Then, with threshold t and margin m (0 in the paper):

    the right tag, if its activation <= t * (1 + m):  active links *= promotion
    a wrong tag,   if its activation >  t * (1 - m):  active links *= demotion
"""

cimport cython
from cython.operator cimport dereference
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

import numpy as np

from ..words import EDGE


cdef extern from "<shared_mutex>" namespace "std" nogil:
    cdef cppclass shared_mutex:
        void lock()
        void unlock()
        void lock_shared()
        void unlock_shared()


cdef enum:
    READING = 0
    WRITING = 1
    MOST_LABELS = 1 << 16


cdef struct Link:
    int32_t label
    float weight
    double total  # each change times its time, so that the average is weight - total / clock

ctypedef vector[Link] Row


cdef struct Atom:
    uint64_t multiplier
    bint reads_label
    int column, offset  # a label's column is its view


cdef struct Rule:
    double threshold, promotion, demotion, margin, initial_weight
    bint averaged, demote_all


# A weight that reached zero could never be promoted again.
cdef float SMALLEST_WEIGHT = 1e-20
cdef uint32_t EDGE_VALUE = EDGE


cdef indices(array, Py_ssize_t length, Py_ssize_t low, Py_ssize_t stop):
    """A checked copy, which no other thread can change."""
    result = np.array(array, dtype=np.int32)
    if result.shape != (length,) or length and not low <= result.min() <= result.max() < stop:
        raise ValueError(f"expected {length} numbers from {low} to {stop - 1}")
    return result


cdef cuts(array, Py_ssize_t end):
    result = indices(array, len(array), 0, end + 1)
    if not len(result) or result[0] or result.max() != end or (np.diff(result) < 0).any():
        raise ValueError(f"expected bounds that rise from 0 to {end}")
    return result


cdef inline Link* find_link(Row* row, int label) noexcept nogil:
    cdef size_t index
    for index in range(row.size()):
        if row.data()[index].label == label:
            return row.data() + index
    return NULL


cdef class Links:
    """Weighted links from 32-bit keys to labels. Threads may read together, or one may write.

    The mutex is only ever awaited without the GIL, so the two cannot deadlock.
    """
    cdef unordered_map[uint32_t, Row] rows
    cdef shared_mutex mutex
    cdef int64_t clock
    cdef int n_labels

    cdef void acquire(self, bint writing) noexcept nogil:
        if writing:
            self.mutex.lock()
        else:
            self.mutex.lock_shared()

    cdef void release(self, bint writing) noexcept nogil:
        if writing:
            self.mutex.unlock()
        else:
            self.mutex.unlock_shared()

    cdef inline Row* find(self, uint32_t key) noexcept nogil:
        found = self.rows.find(key)
        if found == self.rows.end():
            return NULL
        return &dereference(found).second

    cdef Link* link(self, uint32_t key, int label) except NULL nogil:
        """A new link has the weight 0."""
        cdef Row* row = &self.rows[key]
        cdef Link link
        if find_link(row, label) == NULL:
            link.label, link.weight, link.total = label, 0, 0
            self.n_labels = max(self.n_labels, label + 1)
            row.push_back(link)
        return find_link(row, label)

    cdef inline float average(self, const Link* link) noexcept nogil:
        if self.clock == 0:
            return link.weight
        return max(<float>(link.weight - link.total / self.clock), SMALLEST_WEIGHT)

    def to_arrays(self):
        """The key, label and averaged weight of every link, in the order of the keys."""
        cdef vector[uint32_t] distinct, keys
        cdef vector[uint16_t] labels
        cdef vector[float] weights
        cdef uint32_t key
        cdef Link link
        with nogil:
            self.acquire(READING)
            try:
                for entry in self.rows:
                    distinct.push_back(entry.first)
                sort(distinct.begin(), distinct.end())
                for key in distinct:
                    for link in self.find(key)[0]:
                        keys.push_back(key)
                        labels.push_back(link.label)
                        weights.push_back(self.average(&link))
            finally:
                self.release(READING)
        return np.array(keys, np.uint32), np.array(labels, np.uint16), np.array(weights, np.float32)

    def add(self, keys, labels, weights):
        """Add to the weights of these links, and make those that are missing."""
        cdef const uint32_t[::1] sources = np.ascontiguousarray(keys, dtype=np.uint32)
        cdef const int32_t[::1] targets = indices(labels, len(keys), 0, MOST_LABELS)
        cdef const float[::1] amounts = np.ascontiguousarray(weights, dtype=np.float32)
        cdef Py_ssize_t index
        cdef Link* link
        if not len(sources) == len(targets) == len(amounts) or not np.isfinite(amounts).all():
            raise ValueError("expected a finite weight for each link")
        with nogil:
            self.acquire(WRITING)
            try:
                for index in range(sources.shape[0]):
                    link = self.link(sources[index], targets[index])
                    link.weight += amounts[index]
            finally:
                self.release(WRITING)


@cython.final
cdef class TagCounts(Links):
    """Links from words to their tags, weighted by counts."""

    def look_up(self, const uint32_t[:] words not None, left_out):
        """Each word's count and commonest tag (or -1), less one occurrence with `left_out`.

        Then the bounds of each word's tags, and those tags.
        """
        cdef Py_ssize_t token, length = words.shape[0]
        cdef const int32_t[::1] own = indices(left_out, length, -1, MOST_LABELS)
        cdef float[::1] counts = np.zeros(length, dtype=np.float32)
        cdef int32_t[::1] best = np.full(length, -1, dtype=np.int32)
        cdef int32_t[::1] bounds = np.zeros(length + 1, dtype=np.int32)
        cdef vector[int32_t] tags
        cdef float count, highest
        cdef Row* row
        cdef Link link
        with nogil:
            self.acquire(READING)
            try:
                for token in range(length):
                    row, highest = self.find(words[token]), 0
                    if row != NULL:
                        for link in row[0]:
                            count = link.weight - (link.label == own[token])
                            counts[token] += count
                            tags.push_back(link.label)
                            if count > highest:
                                highest, best[token] = count, link.label
                    bounds[token + 1] = tags.size()
            finally:
                self.release(READING)
        return np.asarray(counts), np.asarray(best), np.asarray(bounds), np.array(tags, np.int32)


@cython.final
cdef class Examples:
    """Tokens as the network reads them, checked so that no index can go astray.

    `values` has a row of columns for each token, and `label_values[view, label + 2]` is what
    a template reads of a label. Unless a token `is_open` to every tag, its candidates are
    `tags[tag_bounds[token]:tag_bounds[token + 1]]`.
    """
    cdef const uint32_t[:, ::1] values, label_values
    cdef const int32_t[::1] bounds, is_open, tag_bounds, tags
    cdef Py_ssize_t length
    cdef int n_labels

    def __cinit__(self, values, bounds, label_values, is_open, tag_bounds, tags):
        self.values = np.ascontiguousarray(values, dtype=np.uint32)
        self.label_values = np.ascontiguousarray(label_values, dtype=np.uint32)
        self.length, self.n_labels = self.values.shape[0], self.label_values.shape[1] - 2
        if not 1 <= self.n_labels <= MOST_LABELS or len(tag_bounds) != self.length + 1:
            raise ValueError("the labels or the candidates do not fit")
        self.bounds = cuts(bounds, self.length)
        self.is_open = indices(is_open, self.length, 0, 2)
        self.tags = indices(tags, len(tags), 0, self.n_labels)
        self.tag_bounds = cuts(tag_bounds, self.tags.shape[0])

    cdef inline int count_candidates(self, Py_ssize_t token) noexcept nogil:
        if self.is_open[token]:
            return self.n_labels
        return self.tag_bounds[token + 1] - self.tag_bounds[token]

    cdef inline int candidate(self, Py_ssize_t token, int index) noexcept nogil:
        return index if self.is_open[token] else self.tags[self.tag_bounds[token] + index]


@cython.final
cdef class Walk:
    """One call's way through some examples: the labels so far, and the token in hand."""
    cdef Examples examples
    cdef int32_t[::1] labels
    cdef Py_ssize_t start, stop, token
    cdef vector[uint32_t] keys
    cdef vector[double] activations, factors

    cdef inline uint32_t read(self, const Atom* atom) noexcept nogil:
        cdef Py_ssize_t source = self.token + atom.offset
        if not self.start <= source < self.stop:
            return EDGE_VALUE
        if not atom.reads_label:
            return self.examples.values[source, atom.column]
        if self.labels[source] < 0:
            return 0
        return self.examples.label_values[atom.column, self.labels[source] + 2]


@cython.final
cdef class Network(Links):
    """Links from features to tags. A template is `(seed, atoms)`, and an atom `(multiplier,
    reads a label, column, offset)`. `rule` is a dict with the fields of `Rule`."""
    cdef vector[uint64_t] seeds
    cdef vector[vector[Atom]] templates
    cdef int n_columns, n_views
    cdef Rule rule

    def __cinit__(self, templates, Rule rule):
        self.rule = rule
        for seed, atoms in templates:
            self.seeds.push_back(seed)
            self.templates.resize(self.seeds.size())
            for multiplier, reads_label, column, offset in atoms:
                if column < 0:
                    raise ValueError("a template reads a negative column")
                self.templates.back().push_back(Atom(multiplier, reads_label, column, offset))
                if reads_label:
                    self.n_views = max(self.n_views, column + 1)
                else:
                    self.n_columns = max(self.n_columns, column + 1)

    def learn(self, Examples examples not None, context, targets):
        """Learn each target but -1, with `context` for the neighbours' tags. Counts mistakes."""
        cdef Walk walk = self.begin(examples, context)
        cdef const int32_t[::1] wanted = indices(targets, examples.length, -1, examples.n_labels)
        cdef Py_ssize_t sequence, token, mistakes = 0
        with nogil:
            self.acquire(WRITING)
            try:
                for sequence in range(examples.bounds.shape[0] - 1):
                    walk.start, walk.stop = examples.bounds[sequence], examples.bounds[sequence + 1]
                    for token in range(walk.start, walk.stop):
                        if wanted[token] >= 0:
                            mistakes += self.choose(walk, token, False) != wanted[token]
                            self.update(walk, wanted[token])
                            self.clock += self.rule.averaged
            finally:
                self.release(WRITING)
        return mistakes

    def tag(self, Examples examples not None, guesses, fixed, int cycles, feedback=None):
        """Relabel each sequence from left to right, `cycles` times, starting from `guesses`.

        A token's `feedback` is learnt only after its last label is chosen.
        """
        cdef const int32_t[::1] kept = indices(fixed, examples.length, -1, examples.n_labels)
        cdef Walk walk = self.begin(examples, np.where(np.less(kept, 0), guesses, kept))
        cdef bint adapts = feedback is not None, learns
        cdef const int32_t[::1] wanted
        cdef Py_ssize_t sequence, token
        cdef int cycle, label
        wanted = indices(feedback, examples.length, -1, examples.n_labels) if adapts else kept
        with nogil:
            self.acquire(adapts)
            try:
                for sequence in range(examples.bounds.shape[0] - 1):
                    walk.start, walk.stop = examples.bounds[sequence], examples.bounds[sequence + 1]
                    for cycle in range(cycles):
                        for token in range(walk.start, walk.stop):
                            learns = adapts and cycle == cycles - 1 and wanted[token] >= 0
                            if learns or kept[token] < 0 and examples.count_candidates(token) > 1:
                                label = self.choose(walk, token, True)
                            elif examples.count_candidates(token):
                                label = examples.candidate(token, 0)
                            else:
                                continue
                            walk.labels[token] = label if kept[token] < 0 else kept[token]
                            if learns:
                                self.update(walk, wanted[token])
            finally:
                self.release(adapts)
        return np.asarray(walk.labels)

    cdef Walk begin(self, Examples examples, labels):
        cdef Walk walk = Walk()
        if examples.values.shape[1] < self.n_columns or len(examples.label_values) < self.n_views:
            raise ValueError("the examples were read for other templates")
        walk.examples = examples
        walk.labels = indices(labels, examples.length, -1, examples.n_labels)
        return walk

    cdef int choose(self, Walk walk, Py_ssize_t token, bint averaged) except -2 nogil:
        """Activate the token's features, and return the candidate that is most active."""
        cdef size_t template, index
        cdef uint64_t total, value
        cdef const Atom* atom
        cdef const Link* link
        cdef Row* row
        cdef int place, label, best = -1
        walk.token = token
        walk.keys.clear()
        walk.activations.assign(max(self.n_labels, walk.examples.n_labels), 0.0)
        for template in range(self.templates.size()):
            total = self.seeds[template]
            for index in range(self.templates[template].size()):
                atom = &self.templates[template][index]
                value = walk.read(atom)
                if value == 0:
                    break
                total += atom.multiplier * value
            else:
                walk.keys.push_back(total >> 32)
        for template in range(walk.keys.size()):
            row = self.find(walk.keys[template])
            for index in range(row.size() if row != NULL else 0):
                link = row.data() + index
                walk.activations[link.label] += self.average(link) if averaged else link.weight
        for place in range(walk.examples.count_candidates(token)):
            label = walk.examples.candidate(token, place)
            if best < 0 or walk.activations[label] > walk.activations[best]:
                best = label
        return best

    cdef int update(self, Walk walk, int target) except -1 nogil:
        """Winnow's step for the token that was last activated."""
        cdef Rule* rule = &self.rule
        cdef bint everyone = rule.demote_all, changes = False
        cdef int place, label, n_labels = walk.activations.size()
        cdef size_t feature, index
        cdef Link* link
        cdef Row* row
        for feature in range(walk.keys.size()):
            link = self.link(walk.keys[feature], target)
            if link.weight == 0:
                self.move(link, rule.initial_weight)
                walk.activations[target] += link.weight
        walk.factors.assign(n_labels, 1.0)
        for place in range(n_labels if everyone else walk.examples.count_candidates(walk.token)):
            label = place if everyone else walk.examples.candidate(walk.token, place)
            if label != target and walk.activations[label] > rule.threshold * (1 - rule.margin):
                walk.factors[label], changes = rule.demotion, True
        if walk.activations[target] <= rule.threshold * (1 + rule.margin):
            walk.factors[target], changes = rule.promotion, True
        for feature in range(walk.keys.size() if changes else 0):
            row = self.find(walk.keys[feature])
            for index in range(row.size()):
                link = row.data() + index
                self.move(link, link.weight * walk.factors[link.label])
        return 0

    cdef inline void move(self, Link* link, float weight) noexcept nogil:
        weight = max(weight, SMALLEST_WEIGHT)
        link.total += (<double>weight - link.weight) * self.clock
        link.weight = weight
