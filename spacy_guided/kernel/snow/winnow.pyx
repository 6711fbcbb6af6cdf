"""SNoW's inner loops (Roth and Zelenko 1998): a lexicon, and a sparse network of Winnows.

A tag's activation is the sum of its links from the active features. A positive example first
links its features to its tag. Then, with threshold t and margin m (0 in the paper):

    the gold tag,  if its activation <= t * (1 + m):  active links *= promotion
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
    MAX_LABELS = 1 << 16


cdef struct Link:
    int32_t label
    float weight
    double total  # each change times its time, so that the average is weight - total / clock

ctypedef vector[Link] Row


cdef struct Atom:
    uint64_t multiplier
    bint reads_label
    int column, offset  # a label's column is its view


cdef struct UpdateRule:
    double threshold, promotion, demotion, margin, initial_weight
    bint averaged, demote_all


# A weight that reached zero could never be promoted again.
cdef float MIN_WEIGHT = 1e-20
cdef uint32_t EDGE_VALUE = EDGE


cdef checked_ids(array, Py_ssize_t length, Py_ssize_t low, Py_ssize_t stop):
    """Copy an array of ids, so that no other thread can change it, and check its range."""
    result = np.array(array, dtype=np.int32)
    if result.shape != (length,) or length and not low <= result.min() <= result.max() < stop:
        raise ValueError(f"expected {length} numbers from {low} to {stop - 1}")
    return result


cdef checked_bounds(array, Py_ssize_t end):
    """Copy an array of boundaries, and check that they rise from 0 to `end`."""
    result = checked_ids(array, len(array), 0, end + 1)
    if not len(result) or result[0] or result.max() != end or (np.diff(result) < 0).any():
        raise ValueError(f"expected bounds that rise from 0 to {end}")
    return result


cdef inline Link* find_link(Row* row, int label) noexcept nogil:
    cdef size_t index
    for index in range(row.size()):
        if row.data()[index].label == label:
            return row.data() + index
    return NULL


cdef class LinkTable:
    """Weighted links from 32-bit keys to labels. Threads may read together, or one may write.

    A thread waits for the mutex only without the GIL, so the two locks cannot deadlock.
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
        entry = self.rows.find(key)
        if entry == self.rows.end():
            return NULL
        return &dereference(entry).second

    cdef Link* ensure_link(self, uint32_t key, int label) except NULL nogil:
        """The link from a key to a label, which is added with the weight 0 if it is new."""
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
        return max(<float>(link.weight - link.total / self.clock), MIN_WEIGHT)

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
        """Add to the weights of these (key, label) links, and create any that are missing."""
        cdef const uint32_t[::1] sources = np.ascontiguousarray(keys, dtype=np.uint32)
        cdef const int32_t[::1] targets = checked_ids(labels, len(keys), 0, MAX_LABELS)
        cdef const float[::1] amounts = np.ascontiguousarray(weights, dtype=np.float32)
        cdef Py_ssize_t index
        cdef Link* link
        if not len(sources) == len(targets) == len(amounts) or not np.isfinite(amounts).all():
            raise ValueError("expected a finite weight for each link")
        with nogil:
            self.acquire(WRITING)
            try:
                for index in range(sources.shape[0]):
                    link = self.ensure_link(sources[index], targets[index])
                    link.weight += amounts[index]
            finally:
                self.release(WRITING)


@cython.final
cdef class TagCounts(LinkTable):
    """A table of how often each word was seen with each tag."""

    def look_up(self, const uint32_t[:] words not None, left_out):
        """Look up each word's tags.

        left_out (ndarray): For each word, a tag of which one occurrence is not counted, or -1.
        RETURNS (tuple): Each word's count, its commonest tag or -1, the bounds of each word's
            tags, and those tags concatenated.
        """
        cdef Py_ssize_t token, length = words.shape[0]
        cdef const int32_t[::1] excluded = checked_ids(left_out, length, -1, MAX_LABELS)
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
                            count = link.weight - (link.label == excluded[token])
                            counts[token] += count
                            tags.push_back(link.label)
                            if count > highest:
                                highest, best[token] = count, link.label
                    bounds[token + 1] = tags.size()
            finally:
                self.release(READING)
        return np.asarray(counts), np.asarray(best), np.asarray(bounds), np.array(tags, np.int32)


@cython.final
cdef class SnowInput:
    """Tokens as the Winnow network reads them, validated so that no index is out of range.

    `values` has a row of columns for each token, and `label_values[view, label + 2]` is what
    a template reads of a label. A token that `is_rare` may take any tag. Any other token's
    candidates are `tags[tag_bounds[token]:tag_bounds[token + 1]]`.
    """
    cdef const uint32_t[:, ::1] values, label_values
    cdef const int32_t[::1] bounds, is_rare, tag_bounds, tags
    cdef Py_ssize_t length
    cdef int n_labels

    def __cinit__(self, values, bounds, label_values, is_rare, tag_bounds, tags):
        self.values = np.ascontiguousarray(values, dtype=np.uint32)
        self.label_values = np.ascontiguousarray(label_values, dtype=np.uint32)
        self.length, self.n_labels = self.values.shape[0], self.label_values.shape[1] - 2
        if not 1 <= self.n_labels <= MAX_LABELS or len(tag_bounds) != self.length + 1:
            raise ValueError("the labels or the candidates do not fit")
        self.bounds = checked_bounds(bounds, self.length)
        self.is_rare = checked_ids(is_rare, self.length, 0, 2)
        self.tags = checked_ids(tags, len(tags), 0, self.n_labels)
        self.tag_bounds = checked_bounds(tag_bounds, self.tags.shape[0])

    cdef inline int count_candidates(self, Py_ssize_t token) noexcept nogil:
        if self.is_rare[token]:
            return self.n_labels
        return self.tag_bounds[token + 1] - self.tag_bounds[token]

    cdef inline int candidate(self, Py_ssize_t token, int index) noexcept nogil:
        return index if self.is_rare[token] else self.tags[self.tag_bounds[token] + index]


@cython.final
cdef class TaggingState:
    """The working memory of one call to the network: the tags so far, and the current token."""
    cdef SnowInput tokens
    cdef int32_t[::1] labels
    cdef Py_ssize_t start, stop, token
    cdef vector[uint32_t] keys
    cdef vector[double] activations, factors

    cdef inline uint32_t read(self, const Atom* atom) noexcept nogil:
        """The value that a template reads at an offset from the current token, or 0 if absent."""
        cdef Py_ssize_t source = self.token + atom.offset
        if not self.start <= source < self.stop:
            return EDGE_VALUE
        if not atom.reads_label:
            return self.tokens.values[source, atom.column]
        if self.labels[source] < 0:
            return 0
        return self.tokens.label_values[atom.column, self.labels[source] + 2]


@cython.final
cdef class WinnowNetwork(LinkTable):
    """A sparse network of Winnow classifiers, with weighted links from features to tags.

    templates (Sequence): Each is `(seed, atoms)`, and an atom is `(multiplier, reads a label,
        column, offset)`.
    rule (dict): The fields of `UpdateRule`.
    """
    cdef vector[uint64_t] seeds
    cdef vector[vector[Atom]] templates
    cdef int n_columns, n_views
    cdef UpdateRule rule

    def __cinit__(self, templates, UpdateRule rule):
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

    def learn(self, SnowInput tokens not None, context, targets):
        """Train on each target tag but -1, with `context` as the neighbours' tags. Count errors."""
        cdef TaggingState state = self.prepare(tokens, context)
        cdef const int32_t[::1] gold = checked_ids(targets, tokens.length, -1, tokens.n_labels)
        cdef Py_ssize_t sequence, token, n_errors = 0
        with nogil:
            self.acquire(WRITING)
            try:
                for sequence in range(tokens.bounds.shape[0] - 1):
                    state.start, state.stop = tokens.bounds[sequence], tokens.bounds[sequence + 1]
                    for token in range(state.start, state.stop):
                        if gold[token] >= 0:
                            n_errors += self.predict(state, token, False) != gold[token]
                            self.update(state, gold[token])
                            self.clock += self.rule.averaged
            finally:
                self.release(WRITING)
        return n_errors

    def tag(self, SnowInput tokens not None, guesses, fixed, int cycles, feedback=None):
        """Relabel each sequence from left to right, `cycles` times, starting from `guesses`.

        The network trains on a token's `feedback` tag only after its last label is chosen.
        """
        cdef const int32_t[::1] known = checked_ids(fixed, tokens.length, -1, tokens.n_labels)
        cdef TaggingState state = self.prepare(tokens, np.where(np.less(known, 0), guesses, known))
        cdef bint adapts = feedback is not None, learns
        cdef const int32_t[::1] gold
        cdef Py_ssize_t sequence, token
        cdef int cycle, label
        gold = checked_ids(feedback, tokens.length, -1, tokens.n_labels) if adapts else known
        with nogil:
            self.acquire(adapts)
            try:
                for sequence in range(tokens.bounds.shape[0] - 1):
                    state.start, state.stop = tokens.bounds[sequence], tokens.bounds[sequence + 1]
                    for cycle in range(cycles):
                        for token in range(state.start, state.stop):
                            learns = adapts and cycle == cycles - 1 and gold[token] >= 0
                            if learns or known[token] < 0 and tokens.count_candidates(token) > 1:
                                label = self.predict(state, token, True)
                            elif tokens.count_candidates(token):
                                label = tokens.candidate(token, 0)
                            else:
                                continue
                            state.labels[token] = label if known[token] < 0 else known[token]
                            if learns:
                                self.update(state, gold[token])
            finally:
                self.release(adapts)
        return np.asarray(state.labels)

    cdef TaggingState prepare(self, SnowInput tokens, labels):
        cdef TaggingState state = TaggingState()
        if tokens.values.shape[1] < self.n_columns or len(tokens.label_values) < self.n_views:
            raise ValueError("the tokens were read for other templates")
        state.tokens = tokens
        state.labels = checked_ids(labels, tokens.length, -1, tokens.n_labels)
        return state

    cdef int predict(self, TaggingState state, Py_ssize_t token, bint averaged) except -2 nogil:
        """Extract the token's features, and return the candidate tag with the highest score."""
        cdef size_t template, index
        cdef uint64_t total, value
        cdef const Atom* atom
        cdef const Link* link
        cdef Row* row
        cdef int place, label, best = -1
        state.token = token
        state.keys.clear()
        state.activations.assign(max(self.n_labels, state.tokens.n_labels), 0.0)
        for template in range(self.templates.size()):
            total = self.seeds[template]
            for index in range(self.templates[template].size()):
                atom = &self.templates[template][index]
                value = state.read(atom)
                if value == 0:
                    break
                total += atom.multiplier * value
            else:
                state.keys.push_back(total >> 32)
        for template in range(state.keys.size()):
            row = self.find(state.keys[template])
            for index in range(row.size() if row != NULL else 0):
                link = row.data() + index
                state.activations[link.label] += self.average(link) if averaged else link.weight
        for place in range(state.tokens.count_candidates(token)):
            label = state.tokens.candidate(token, place)
            if best < 0 or state.activations[label] > state.activations[best]:
                best = label
        return best

    cdef int update(self, TaggingState state, int target) except -1 nogil:
        """Promote the gold tag's weights and demote wrong tags', for the token last predicted."""
        cdef UpdateRule* rule = &self.rule
        cdef bint all_tags = rule.demote_all, changes = False
        cdef int place, label, n_labels = state.activations.size()
        cdef size_t feature, index
        cdef Link* link
        cdef Row* row
        for feature in range(state.keys.size()):
            link = self.ensure_link(state.keys[feature], target)
            if link.weight == 0:
                self.set_weight(link, rule.initial_weight)
                state.activations[target] += link.weight
        state.factors.assign(n_labels, 1.0)
        for place in range(n_labels if all_tags else state.tokens.count_candidates(state.token)):
            label = place if all_tags else state.tokens.candidate(state.token, place)
            if label != target and state.activations[label] > rule.threshold * (1 - rule.margin):
                state.factors[label], changes = rule.demotion, True
        if state.activations[target] <= rule.threshold * (1 + rule.margin):
            state.factors[target], changes = rule.promotion, True
        for feature in range(state.keys.size() if changes else 0):
            row = self.find(state.keys[feature])
            for index in range(row.size()):
                link = row.data() + index
                self.set_weight(link, link.weight * state.factors[link.label])
        return 0

    cdef inline void set_weight(self, Link* link, float weight) noexcept nogil:
        weight = max(weight, MIN_WEIGHT)
        link.total += (<double>weight - link.weight) * self.clock
        link.weight = weight
