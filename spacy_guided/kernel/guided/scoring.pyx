"""Hashes features and sums their weights into label scores. `scoring.pxd` has the design."""

cimport cython

from ..buffers cimport checked_bounds, copy_integers
from ..vector cimport Bucket, choose_ops, prefetch
from .weights cimport BLOCK, DENSE, SPARE_LANES, find_row, first_cell, home_bucket

import numpy as np

MAX_OFFSET = MAX_REACH
MAX_TEMPLATES = MAX_N_TEMPLATES
UNKNOWN_CODE, FIRST_LABEL_CODE = UNKNOWN, FIRST_LABEL
CACHE_BYTES = 48 << 20

cdef enum:
    # Look-ups go in three stages: prefetch the buckets, prefetch the rows, add. Each stage runs
    # this many tokens ahead of the next, to hide the latency of memory.
    LOOKAHEAD = 2
    RING_SIZE = 4
    NO_COLUMN = -1  # marks a Gate whose templates are never skipped
    MAX_WORD_SUM = 32767  # that the cache of words can hold


@cython.final
cdef class Tokens:
    """A batch as the search reads it, copied and validated so that no index is out of range.

    Sequence k runs from `bounds[k]` to `bounds[k + 1]`. `fixed` holds the labels that are
    decided already, and -1 elsewhere. With `allowed = (table, rows)`, token i may take only the
    labels that `table[rows[i]]` marks.
    """

    def __cinit__(self, word_table, word_ids, columns, bounds, fixed, allowed=None):
        cdef Py_ssize_t index, count = word_table.count
        self.word_table = word_table
        self.word_rows = word_table.rows
        self.n_word_columns = self.word_rows.shape[1]
        self.columns = np.ascontiguousarray(columns, np.uint32)
        copy_integers(word_ids, &self.word_ids)
        copy_integers(fixed, &self.fixed)
        self.length = self.word_ids.size()
        self.bounds = checked_bounds(bounds, self.length)
        self.n_sequences = self.bounds.size() - 1
        if self.columns.shape[0] != self.length or <Py_ssize_t>self.fixed.size() != self.length:
            raise ValueError("the token arrays differ in length")
        count = min(count, self.word_rows.shape[0])
        self.highest_fixed = -1
        for index in range(self.length):
            if not 0 <= self.word_ids[index] < count:
                raise ValueError(f"token {index} has no row in the word table")
            self.highest_fixed = max(self.highest_fixed, self.fixed[index])
        if count < 1:
            raise ValueError("the word table has no row for the edge")
        if allowed is not None:
            table, rows = allowed[0], np.array(allowed[1], dtype=np.int32)
            if rows.shape != (self.length,) or ((rows < 0) | (rows >= len(table))).any():
                raise ValueError("the allowed labels do not fit the tokens")
            padded = np.pad(table, ((0, 0), (0, BLOCK)))
            self.penalties = np.where(padded, np.int32(0), np.int32(PENALTY))
            copy_integers(rows, &self.penalty_rows)
            self.is_restricted = True


cdef inline bint is_scored(Tokens tokens, int64_t position) noexcept nogil:
    """Whether a token needs scores. Where labels are restricted, a preset token does not."""
    return not tokens.is_restricted or tokens.fixed[position] < 0


cdef inline uint64_t partial_key(
    const Template* template, const Atom* atoms, const uint32_t** here
) noexcept nogil:
    """Hash the column values that a template reads, or return 0 if one of them is absent."""
    cdef uint64_t total = template.seed, value
    cdef bint present = True
    cdef int index
    for index in range(template.first_atom, template.first_label_atom):
        value = here[atoms[index].place][atoms[index].column]
        total += atoms[index].multiplier * value
        present &= value != 0
    return total & -<uint64_t>present


cdef tuple find_gate(column_atoms):
    """The place and column of a template's first per-token value, which may often be absent."""
    for _, per_token, column, offset, by_word in column_atoms:
        if per_token and not by_word:
            return 2 * offset + 1, column
    return 0, NO_COLUMN


cdef inline uint64_t mix_bits(uint64_t state) noexcept nogil:
    state = (state ^ state >> 32) * 0xD6E8FEB86659FD93ULL
    state = (state ^ state >> 32) * 0xD6E8FEB86659FD93ULL
    return state ^ state >> 32


@cython.final
cdef class FeatureScorer:
    """Computes every label's perceptron score for one window of tokens at a time, on one thread.

    templates (Sequence): Each is `(seed, column atoms, label atoms)`. A column atom is
        `(multiplier, is a token column, column, offset, depends on the word alone)`, and a label
        atom is `(multiplier, view, offset)`.
    label_values (ndarray): The value that a label atom reads, as `label_values[view, code]`.
    min_weight (int | None): If given, trainable weights are averaged and pruned as when saved.
    bias (ndarray | int): Added to the labels' scores.
    word_lead (int | None): The margin from word features alone at which a token exits early.
    outside (int | None): The label O. A token then exits early only if it and both its neighbours
        lead with O.
    exit_conditions (Sequence): The `(token column, value)` pairs that an early exit requires.
    portable (bool): Whether to do without AVX2.
    """

    def __cinit__(
        self,
        Weights weights not None,
        templates,
        label_values,
        *,
        min_weight=None,
        bias=0,
        word_lead=None,
        outside=None,
        exit_conditions=(),
        portable=False,
    ):
        cdef Template template
        cdef int known, needs, n_codes = weights.n_labels + FIRST_LABEL
        self.weights = weights
        self.width = weights.width
        self.stride = weights.width + SPARE_LANES
        self.ops = choose_ops(portable)
        self.averages_on_read = weights.trainable and min_weight is not None
        self.min_weight = min_weight or 0
        self.outside = -1 if outside is None else outside
        self.word_lead = -1 if word_lead is None else min(word_lead, -ILLEGAL)
        if len(templates) > MAX_N_TEMPLATES or np.shape(label_values)[1:] != (n_codes,):
            raise ValueError("too many templates, or label values of the wrong shape")
        self.label_values = np.ravel(label_values).tolist()
        for column, value in exit_conditions:
            if column < 0:
                raise ValueError("an early-exit condition reads a negative column")
            self.exit_conditions.push_back(ExitCondition(column, value))
            self.n_token_columns = max(self.n_token_columns, column + 1)
        groups, gated = {}, {}
        for seed, column_atoms, label_atoms in templates:
            offsets = {atom[3] for atom in column_atoms} or {0}
            reads_one_word = len(offsets) == 1 and all([atom[4] for atom in column_atoms])
            fits = (len(groups.get(min(offsets), ())) + 1) * weights.max_abs_weight <= MAX_WORD_SUM
            # Which tokens exit early must not depend on how the weights are stored.
            is_cached = word_lead is not None or (fits and not weights.trainable)
            by_word = reads_one_word and is_cached and not label_atoms
            template.seed, template.first_atom, needs = seed, self.atoms.size(), 0
            for multiplier, per_token, column, offset, _ in column_atoms:
                if abs(offset) > MAX_REACH or column < 0:
                    raise ValueError("a template reads out of reach")
                if per_token:
                    self.n_token_columns = max(self.n_token_columns, column + 1)
                else:
                    self.n_word_columns = max(self.n_word_columns, column + 1)
                place = (0 if by_word else 2 * offset) + bool(per_token)
                self.atoms.push_back(Atom(multiplier, place, column))
            template.first_label_atom = self.atoms.size()
            for multiplier, view, offset in label_atoms:
                place = (-2, -1, 1, 2).index(offset)
                start = range(0, self.label_values.size(), n_codes)[view]
                self.atoms.push_back(Atom(multiplier, place, start))
                needs |= 1 << place
            template.end_atom = self.atoms.size()
            if by_word:
                groups.setdefault(offsets.pop(), []).append(template)
            elif needs:
                for known in range(16):
                    if known & needs == needs:
                        self.active_templates[known].push_back(self.label_templates.size())
                self.label_templates.push_back(template)
            else:
                gated.setdefault(find_gate(column_atoms), []).append(template)
        for (place, column), group in gated.items():
            for template in group:
                self.token_templates.push_back(template)
            self.gates.push_back(Gate(place, column, self.token_templates.size()))
        for offset, group in groups.items():
            for template in group:
                self.word_templates.push_back(template)
            self.group_offsets.push_back(offset)
            self.group_ends.push_back(self.word_templates.size())

        entry_size = max(len(groups) * self.width, 1)
        self.cache_capacity = max(CACHE_BYTES // (2 * entry_size), 2 * WINDOW_SIZE)
        self.cache = np.empty(self.cache_capacity * entry_size, dtype=np.int16)
        self.word_row.resize(self.stride)
        self.leaders.resize(self.width)
        self.edge_row.assign(self.n_token_columns + 1, EDGE)
        self.bias = np.clip(np.broadcast_to(bias, weights.n_labels), -1e6, 1e6).astype(int)
        self.bias.resize(self.width, 16 * PENALTY)
        self.keys.resize(len(templates) + 1)
        self.key_ring.resize(RING_SIZE * len(templates) + 1)
        self.row_ring.resize(RING_SIZE * len(templates) + 1)
        self.narrow.resize(len(templates) + 1)
        self.sparse.resize(len(templates) + 1)
        self.wide.resize(1 + MAX_RULES)

    def score_all(self, Tokens tokens not None, const uint16_t[:, ::1] contexts not None):
        """Score every label at every token, given the codes of its four neighbours' labels."""
        cdef int32_t[:, ::1] scores = np.empty((tokens.length, self.stride), dtype=np.int32)
        cdef int sequence, token, place, length
        cdef int64_t start
        cdef Context context
        self.start_batch(tokens)
        if np.shape(contexts) != (tokens.length, 4) or (
            np.max(contexts, initial=0) >= self.weights.n_labels + FIRST_LABEL
        ):
            raise ValueError("the contexts do not fit the tokens or the labels")
        for sequence in range(tokens.n_sequences):
            for start in range(tokens.bounds[sequence], tokens.bounds[sequence + 1], WINDOW_SIZE):
                length = min(tokens.bounds[sequence + 1] - start, WINDOW_SIZE)
                self.set_window(tokens, sequence, start, length)
                for token in range(length):
                    self.complete_base(token)
                    for place in range(4):
                        context.codes[place] = contexts[start + token, place]
                    self.score(token, context, NULL, 0, &scores[start + token, 0])
        return np.asarray(scores)[:, :self.weights.n_labels]

    def score_at(self, Tokens tokens not None, const int32_t[::1] labels not None, positions):
        """Score every label at some positions, given the label of every token."""
        cdef vector[int64_t] wanted = positions
        cdef int32_t[:, ::1] scores = np.empty((wanted.size(), self.stride), dtype=np.int32)
        cdef int place, sequence = 0
        cdef int64_t other
        cdef size_t index
        cdef Context context
        self.start_batch(tokens)
        if labels.shape[0] != tokens.length:
            raise ValueError("the labels do not fit the tokens")
        for index in range(wanted.size()):
            if not tokens.bounds[sequence] <= wanted[index] < tokens.length:
                raise ValueError("the positions are out of range or out of order")
            while tokens.bounds[sequence + 1] <= wanted[index]:
                sequence += 1
            for place in range(4):
                other, context.codes[place] = wanted[index] + place - 2 + (place >= 2), EDGE
                if tokens.bounds[sequence] <= other < tokens.bounds[sequence + 1]:
                    if not 0 <= labels[other] < self.weights.n_labels:
                        raise ValueError("a label is out of range")
                    context.codes[place] = labels[other] + FIRST_LABEL
            self.set_window(tokens, sequence, wanted[index], 1)
            self.complete_base(0)
            self.score(0, context, NULL, 0, &scores[index, 0])
        return np.asarray(scores)[:, :self.weights.n_labels]

    def predict_without_search(
        self, Tokens tokens not None, const uint8_t[::1] is_wanted not None, int lead
    ):
        """Label the tokens that are preset, exit early, or beat the runner-up by more than `lead`.

        The others get -1, and so may any token that is not flagged in `is_wanted`.
        """
        result = np.empty(tokens.length, dtype=np.int32)
        cdef int32_t[::1] labels = result
        cdef int sequence, length
        cdef int64_t start
        self.start_batch(tokens)
        for start in range(tokens.length):
            labels[start] = tokens.fixed[start]
        if is_wanted.shape[0] != tokens.length or not 0 <= lead < -ILLEGAL:
            raise ValueError("the flags do not fit the tokens, or the lead is out of range")
        with nogil:
            for sequence in range(tokens.n_sequences):
                start = tokens.bounds[sequence]
                while start < tokens.bounds[sequence + 1]:
                    length = min(tokens.bounds[sequence + 1] - start, WINDOW_SIZE)
                    self.scan_words(tokens, sequence, start, length)
                    self.find_leading_labels(start, length, &is_wanted[start], lead, &labels[start])
                    start += length
        return result

    cdef void find_leading_labels(
        self, int64_t start, int length, const uint8_t* is_wanted, int lead, int32_t* labels
    ) noexcept nogil:
        """Label each wanted token of the window whose best label leads by more than `lead`."""
        cdef int index, token, n_pending = 0
        for token in range(length):
            labels[token] = self.exit_labels[token] if labels[token] < 0 else labels[token]
            self.pending[n_pending] = token
            n_pending += (labels[token] < 0) & (is_wanted[token] != 0)
        self.score_pending(start, n_pending)
        for index in range(n_pending):
            token = self.pending[index]
            labels[token] = self.leading_label(token, lead)

    cdef int start_batch(self, Tokens tokens) except -1:
        """Check that a batch fits the model, and clear the word cache if it is stale."""
        if (
            tokens.n_word_columns < self.n_word_columns
            or tokens.columns.shape[1] < self.n_token_columns
            or tokens.highest_fixed >= self.weights.n_labels
            or (tokens.is_restricted and tokens.penalties.shape[1] < self.width)
        ):
            raise ValueError("the tokens were read for another model")
        if tokens.word_table is not self.cached_table:
            self.cached_table = tokens.word_table
            self.cache_slots.resize(tokens.word_rows.shape[0])
            self.clear_word_cache()
        elif <size_t>tokens.word_rows.shape[0] != self.cache_slots.size():
            raise ValueError("the word table has changed its size")
        elif self.weights.trainable and self.cache_size:
            self.clear_word_cache()  # the weights may have changed
        return 0

    cdef int set_window(self, Tokens tokens, int seq_id, int64_t start, int length) except -1 nogil:
        """Make `length` tokens from `start` the window, and score features that read no label."""
        cdef int token, n_pending = 0
        self.scan_words(tokens, seq_id, start, length)
        if self.word_lead >= 0 and self.outside >= 0:
            self.cancel_exits_near_spans(length)
        for token in range(length):
            self.pending[n_pending] = token
            n_pending += is_scored(tokens, start + token) & (self.exit_labels[token] == NO_EXIT)
        self.score_pending(start, n_pending)
        return 0

    cdef int scan_words(self, Tokens tokens, int seq_id, int64_t start, int length) except -1 nogil:
        """Sum the cached word scores of a new window, and find the tokens that can exit early."""
        cdef int token, line, entry_size = self.group_ends.size() * self.width
        self.reserve_window(length)
        self.find_words(tokens, seq_id, start, length)
        self.token_penalties.clear()
        for token in range(length if tokens.is_restricted else 0):
            self.token_penalties.push_back(&tokens.penalties[tokens.penalty_rows[start + token], 0])
        for token in range(length):
            for line in range(0, entry_size, 32):
                prefetch(self.word_sums[token + 2 * MAX_REACH] + line)
            self.exit_labels[token], self.n_token_keys[token] = NO_EXIT, 0
            if is_scored(tokens, start + token):
                self.sum_words(token)
                if self.word_lead >= 0 and self.may_exit_early(token):
                    self.exit_labels[token] = self.leading_label(token, self.word_lead)
        return 0

    cdef void score_pending(self, int64_t start, int n_pending) noexcept nogil:
        """Add the weights of per-token features to the `base` scores of the `pending` tokens."""
        cdef int turn, index, token, n_keys = self.token_templates.size()
        cdef uint32_t* rows = self.row_ring.data()
        for turn in range(n_pending + 2 * LOOKAHEAD):
            if turn < n_pending:
                self.make_keys(self.pending[turn], start + self.pending[turn])
            index = turn - LOOKAHEAD
            if 0 <= index < n_pending:
                token = self.pending[index]
                self.find_rows(
                    &self.token_keys[token * n_keys],
                    self.n_token_keys[token],
                    rows + index % RING_SIZE * n_keys,
                )
            index -= LOOKAHEAD
            if index >= 0:
                self.add_token_rows(self.pending[index], rows + index % RING_SIZE * n_keys)

    cdef int reserve_window(self, int length) except -1 nogil:
        cdef int padded = length + 2 * MAX_REACH
        if self.base.size() < <size_t>length * self.stride:
            self.sources.resize(2 * padded)
            self.word_sums.resize(padded)
            self.new_words.resize(padded)
            self.token_keys.resize(length * self.token_templates.size() + 1)
            self.n_token_keys.resize(length)
            self.exit_labels.resize(length)
            self.pending.resize(length)
            self.base.resize(<size_t>length * self.stride)
        return 0

    cdef void find_words(
        self, Tokens tokens, int sequence, int64_t start, int length
    ) noexcept nogil:
        """Point to the feature values and cached scores of the words in and around the window."""
        cdef int index, line, n_new = 0, padded = length + 2 * MAX_REACH
        cdef int64_t position, entry_size = self.group_ends.size() * self.width
        cdef int64_t first = tokens.bounds[sequence], stop = tokens.bounds[sequence + 1]
        cdef int32_t word
        cdef bint inside
        if self.cache_size + padded > self.cache_capacity:
            self.clear_word_cache()
        for index in range(padded):
            position = start + index - MAX_REACH
            inside = first <= position < stop
            word = tokens.word_ids[position] if inside else 0
            self.sources[2 * index] = &tokens.word_rows[word, 0]
            self.sources[2 * index + 1] = (
                &tokens.columns[position, 0] if inside else self.edge_row.data()
            )
            for line in range(0, self.n_word_columns + 15, 16):
                prefetch(self.sources[2 * index] + line)
            for line in range(0, self.n_token_columns, 16):
                prefetch(self.sources[2 * index + 1] + line)
            if entry_size and self.is_word_read(tokens, position, start, length):
                if self.cache_slots[word] < 0:
                    self.cache_slots[word] = self.cache_size
                    self.cache_size += 1
                    self.new_words[n_new] = index
                    n_new += 1
                self.word_sums[index] = &self.cache[self.cache_slots[word] * entry_size]
        self.cache_words(n_new)

    cdef void clear_word_cache(self) noexcept nogil:
        self.cache_slots.assign(self.cache_slots.size(), -1)
        self.cache_size = 0

    cdef inline bint is_word_read(
        self, Tokens tokens, int64_t position, int64_t start, int length
    ) noexcept nogil:
        """Whether any token of the window needs the cached scores of the word at this position."""
        cdef int offset
        if not tokens.is_restricted:
            return True
        for offset in self.group_offsets:
            if start <= position - offset < start + length and is_scored(tokens, position - offset):
                return True
        return False

    cdef void cache_words(self, int n_new) noexcept nogil:
        """Cache what each new word adds to the scores of its token and of each neighbour."""
        cdef const Bucket* buckets = self.weights.buckets.data()
        cdef size_t group, n_buckets = self.weights.buckets.size()
        cdef int word, index, first, lane, width = self.width
        cdef int n_keys = self.word_templates.size()
        cdef int32_t* total = self.word_row.data()
        cdef uint32_t* keys
        cdef uint32_t* rows
        cdef int16_t* entry
        for word in range(n_new + 2):
            if word < n_new:
                keys = &self.key_ring[word % RING_SIZE * n_keys]
                for index in range(n_keys):
                    keys[index] = partial_key(
                        &self.word_templates[index],
                        self.atoms.data(),
                        &self.sources[2 * self.new_words[word]],
                    ) >> 32
                    prefetch(buckets + home_bucket(keys[index], n_buckets))
            if 1 <= word <= n_new:
                index = (word - 1) % RING_SIZE * n_keys
                self.find_rows(&self.key_ring[index], n_keys, &self.row_ring[index])
            if word < 2:
                continue
            rows = &self.row_ring[(word - 2) % RING_SIZE * n_keys]
            entry = <int16_t*>self.word_sums[self.new_words[word - 2]]
            first = 0
            for group in range(self.group_ends.size()):
                self.sum_rows(rows + first, self.group_ends[group] - first, 0, total)
                first = self.group_ends[group]
                for lane in range(width):
                    entry[lane] = min(max(total[lane], -MAX_WORD_SUM), MAX_WORD_SUM)
                entry += width

    cdef inline bint may_exit_early(self, int token) noexcept nogil:
        cdef ExitCondition condition
        for condition in self.exit_conditions:
            if self.sources[2 * (token + MAX_REACH) + 1][condition.column] != condition.value:
                return False
        return True

    cdef int leading_label(self, int token, int lead) noexcept nogil:
        """The label whose context-free score beats every other by more than `lead`, or -1."""
        cdef int32_t* leaders = self.leaders.data()
        cdef const int32_t* base = &self.base[<size_t>token * self.stride]
        return leaders[0] if self.ops.leaders(base, self.width, lead, leaders) == 1 else -1

    cdef void cancel_exits_near_spans(self, int length) noexcept nogil:
        """Allow an early exit only where the token and both its neighbours lead with O.

        A span often includes a word that is clearly O elsewhere, such as "of" or a hyphen.
        """
        cdef int token
        cdef bint before = True, here = self.exit_labels[0] == self.outside, after
        for token in range(length):
            after = token + 1 == length or self.exit_labels[token + 1] == self.outside
            self.exit_labels[token] = self.outside if before & here & after else NO_EXIT
            before, here = here, after

    cdef void make_keys(self, int token, int64_t position) noexcept nogil:
        """Hash the token's features that read no label, leaving some out under dropout."""
        cdef const uint32_t** here = &self.sources[2 * (token + MAX_REACH)]
        cdef const Bucket* buckets = self.weights.buckets.data()
        cdef const Atom* atoms = self.atoms.data()
        cdef size_t n_buckets = self.weights.buckets.size()
        cdef uint32_t* keys = &self.token_keys[token * self.token_templates.size()]
        cdef uint64_t draw = self.dropout_seed + position * 0x9E3779B97F4A7C15ULL
        cdef uint32_t key
        cdef Gate gate
        cdef int index, first = 0, n_keys = 0
        for gate in self.gates:
            if gate.column == NO_COLUMN or here[gate.place][gate.column]:
                for index in range(first, gate.end_template):
                    key = partial_key(&self.token_templates[index], atoms, here) >> 32
                    if self.dropout_limit:
                        key *= (
                            mix_bits(draw ^ self.token_templates[index].seed) >= self.dropout_limit
                        )
                    prefetch(buckets + home_bucket(key, n_buckets))
                    keys[n_keys] = key
                    n_keys += key != 0
            first = gate.end_template
        self.n_token_keys[token] = n_keys

    cdef void complete_base(self, int token) noexcept nogil:
        """Add the scores that were skipped if the token exited early."""
        if self.exit_labels[token] != NO_EXIT:
            self.score_base(token)

    cdef void score_base(self, int token) noexcept nogil:
        """Recompute the token's context-free scores, after an update or an early exit."""
        cdef int n_keys = self.token_templates.size()
        if self.exit_labels[token] != NO_EXIT:
            self.exit_labels[token] = NO_EXIT
            self.make_keys(token, 0)  # the position is for dropout, but training has no early exit
        self.find_rows(
            &self.token_keys[token * n_keys], self.n_token_keys[token], self.row_ring.data()
        )
        self.sum_words(token)
        self.add_token_rows(token, self.row_ring.data())

    cdef void sum_words(self, int token) noexcept nogil:
        """Start the token's context-free scores from the biases and the cached word scores."""
        cdef size_t group, n_groups = self.group_offsets.size()
        cdef bint is_restricted = not self.token_penalties.empty()
        cdef Terms terms
        self.wide[0] = self.bias.data()
        if is_restricted:
            self.wide[1] = self.token_penalties[token]
        for group in range(n_groups):
            self.narrow[group] = (
                self.word_sums[token + MAX_REACH + self.group_offsets[group]] + group * self.width
            )
        terms.wide, terms.n_wide = self.wide.data(), 1 + is_restricted
        terms.narrow, terms.n_narrow, terms.width = self.narrow.data(), n_groups, self.width
        self.ops.sum(&terms, &self.base[<size_t>token * self.stride])

    cdef void add_token_rows(self, int token, const uint32_t* rows) noexcept nogil:
        cdef int32_t* base = &self.base[<size_t>token * self.stride]
        self.wide[0] = base
        self.sum_rows(rows, self.n_token_keys[token], 1, base)

    cdef int label_keys(self, int token, Context context) noexcept nogil:
        """Hash the features whose neighbouring labels are all known into `keys`, and count them."""
        cdef const uint32_t** here = &self.sources[2 * (token + MAX_REACH)]
        cdef const Template* template
        cdef const Atom* atom
        cdef uint64_t partial, total
        cdef int index, place, n_keys = 0, known = 0
        for place in range(4):
            known |= (context.codes[place] != UNKNOWN) << place
        for index in self.active_templates[known]:
            template = &self.label_templates[index]
            total = partial = partial_key(template, self.atoms.data(), here)
            for place in range(template.first_label_atom, template.end_atom):
                atom = &self.atoms[place]
                total += atom.multiplier * self.label_values[
                    atom.column + context.codes[atom.place]
                ]
            self.keys[n_keys] = total >> 32
            n_keys += partial != 0
        return n_keys

    cdef void score(
        self, int token, Context context, const int32_t** rules, int n_rules, int32_t* out
    ) noexcept nogil:
        """Write the token's label scores in a context to `out`, with the penalties in `rules`."""
        cdef int index, n_keys = self.label_keys(token, context)
        self.find_rows(self.keys.data(), n_keys, self.row_ring.data())
        self.wide[0] = &self.base[<size_t>token * self.stride]
        for index in range(n_rules):
            self.wide[index + 1] = rules[index]
        self.sum_rows(self.row_ring.data(), n_keys, n_rules + 1, out)

    cdef void find_rows(self, const uint32_t* keys, int n_keys, uint32_t* rows) noexcept nogil:
        """Look up and prefetch each feature's row of weights."""
        cdef const Bucket* buckets = self.weights.buckets.data()
        cdef size_t n_buckets = self.weights.buckets.size()
        cdef const int16_t* cells = self.weights.cells.data()
        cdef int index, last_lane = self.width - 1
        cdef uint32_t row
        for index in range(n_keys):
            rows[index] = row = find_row(buckets, n_buckets, keys[index])
            prefetch(cells + first_cell(row))
            prefetch(cells + first_cell(row) + (row & 15 == DENSE) * last_lane)

    cdef void sum_rows(
        self, const uint32_t* rows, int n_rows, int n_wide, int32_t* out
    ) noexcept nogil:
        """Sum the rows of weights, and the first `n_wide` rows of 32-bit scores, into `out`."""
        cdef const int16_t* cells = self.weights.cells.data()
        cdef const int16_t* pairs
        cdef const int16_t** narrow = self.narrow.data()
        cdef uint32_t* sparse = self.sparse.data()
        cdef uint32_t row
        cdef int index, _block, n_narrow = 0, n_sparse = 0
        cdef bint dense, direct = not self.averages_on_read
        cdef Terms terms
        # Dense and sparse rows alternate unpredictably, so they are separated without a branch.
        for index in range(n_rows):
            row = rows[index]
            dense = (row & 15 == DENSE) & direct
            narrow[n_narrow] = cells + first_cell(row)
            sparse[n_sparse] = row
            n_narrow += dense
            n_sparse += (row != 0) & (not dense)
        terms.wide, terms.n_wide = self.wide.data(), n_wide
        terms.narrow, terms.n_narrow, terms.width = narrow, n_narrow, self.width
        self.ops.sum(&terms, out)
        for index in range(n_sparse):
            if not direct:
                self.weights.add_average(sparse[index], self.min_weight, out)
                continue
            pairs = cells + first_cell(sparse[index])
            for _block in range(1 << (sparse[index] & 15)):
                out[pairs[0]] += pairs[1]
                out[pairs[2]] += pairs[3]
                out[pairs[4]] += pairs[5]
                out[pairs[6]] += pairs[7]
                pairs += BLOCK

    cdef int64_t update_time(self) noexcept nogil:
        """The timestamp of an update for averaging. At 0 the average moves at once and in full."""
        return 0 if self.averages_on_read else self.weights.clock

    cdef int update_token(self, int token, int label, int step) except -1 nogil:
        """Add `step` to the label's weight for each of the token's features that read no label."""
        cdef size_t index, first = token * self.token_templates.size()
        for index in range(first, first + self.n_token_keys[token]):
            self.weights.add(self.token_keys[index], label, step, self.update_time())
        return 0

    cdef int update_context(self, int token, Context context, int label, int step) except -1 nogil:
        """Add `step` to the label's weight for each feature that reads a neighbour's label."""
        cdef int index
        for index in range(self.label_keys(token, context)):
            if self.keys[index]:
                self.weights.add(self.keys[index], label, step, self.update_time())
        return 0
