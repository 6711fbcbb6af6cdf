"""The perceptron's weight table. `weights.pxd` describes its layout."""

cimport cython
from libc.stdint cimport uint16_t
from libcpp.algorithm cimport sort

from ..vector cimport prefetch

import numpy as np

MAX_LABELS = 30_000

cdef enum:
    MAX_WEIGHT = 32767
    MAX_BLOCKS = 1 << 28
    PREFETCH_AHEAD = 8


@cython.final
cdef class Weights:
    """A hash table from each feature to its integer weights, one for each label.

    A trainable table also tracks each weight's average. `clock` counts the tokens trained on.
    """
    def __cinit__(self, int n_labels, bint trainable):
        if not 1 <= n_labels <= MAX_LABELS:
            raise ValueError(f"a model has from 1 to {MAX_LABELS} labels, not {n_labels}")
        self.n_labels = n_labels
        self.width = (n_labels + 7) // 8 * 8
        self.trainable = trainable
        self.buckets.resize(1)
        self.cells.resize(BLOCK)

    @staticmethod
    def from_arrays(
        int n_labels,
        bint trainable,
        const uint32_t[::1] keys,
        const uint16_t[::1] counts,
        const uint16_t[::1] labels,
        const int16_t[::1] values,
    ):
        """Build a table from the result of `to_arrays`, which is validated as it may be corrupt."""
        cdef Weights table = Weights(n_labels, trainable)
        cdef int64_t index, offset = 0, n_cells = BLOCK
        cdef int entry, kind
        cdef uint32_t row
        cdef uint32_t* slot
        if not (
            len(keys) == len(counts)
            and len(labels) == len(values) == np.sum(counts, dtype=np.int64)
            and np.max(counts, initial=0) <= n_labels
            and np.max(labels, initial=0) < n_labels
        ):
            raise ValueError("the weight arrays do not fit each other or the labels")
        for index in range(keys.shape[0]):
            if keys[index] <= (keys[index - 1] if index else 0):
                raise ValueError("the feature keys are out of order")
            kind = table.row_kind(counts[index])
            n_cells += table.width if kind == DENSE else BLOCK << kind
        with nogil:
            table.cells.reserve(n_cells)
            table.reserve(keys.shape[0])
            for index in range(keys.shape[0]):
                row = table.new_row(table.row_kind(counts[index]))
                slot = table.ensure_slot(keys[index])
                slot[0] = row
                for entry in range(counts[index]):
                    if row & 15 == DENSE:
                        table.cells[entry_cell(row, labels[offset])] = values[offset]
                    else:
                        table.cells[entry_cell(row, entry) - 1] = labels[offset]
                        table.cells[entry_cell(row, entry)] = values[offset]
                    table.max_abs_weight = max(table.max_abs_weight, abs(<int>values[offset]))
                    offset += 1
        return table

    def to_arrays(self, bint averaged=True, int min_weight=1):
        """Export the non-zero weights. Averaged ones below `min_weight` are left out.

        RETURNS (tuple): The sorted feature keys, the number of weights of each, and those weights'
            labels and values.
        """
        cdef vector[uint64_t] rows
        cdef vector[uint32_t] keys
        cdef vector[uint16_t] counts, labels
        cdef vector[int16_t] values
        cdef size_t index, before
        cdef uint32_t row
        cdef int slot, entry
        cdef int16_t value
        cdef int64_t cell
        with nogil:
            for index in range(self.buckets.size()):
                for slot in range(8):
                    row = self.buckets[index].rows[slot]
                    if row:
                        rows.push_back(<uint64_t>self.buckets[index].keys[slot] << 32 | row)
            sort(rows.begin(), rows.end())
            for index in range(rows.size()):
                if index + PREFETCH_AHEAD < rows.size():
                    self.prefetch_row(<uint32_t>rows[index + PREFETCH_AHEAD])
                row = <uint32_t>rows[index]
                before = labels.size()
                for entry in range(count_entries(row, self.width)):
                    cell = entry_cell(row, entry)
                    value = self.average(cell, min_weight) if averaged else self.cells[cell]
                    if value:
                        labels.push_back(entry_label(self.cells.data(), row, entry))
                        values.push_back(value)
                if labels.size() > before:
                    keys.push_back(rows[index] >> 32)
                    counts.push_back(labels.size() - before)
        return (
            as_array(keys.data(), keys.size(), np.uint32),
            as_array(counts.data(), counts.size(), np.uint16),
            as_array(labels.data(), labels.size(), np.uint16),
            as_array(values.data(), values.size(), np.int16),
        )

    def trainable_copy(self, int n_labels):
        """A trainable copy with room for `n_labels` labels, which keeps the running averages."""
        cdef Weights copy = Weights(max(n_labels, self.n_labels), True)
        cdef size_t index
        cdef int slot, entry, label
        cdef uint32_t key, row
        cdef int64_t cell, total
        copy.reserve(self.n_rows)
        for index in range(self.buckets.size()):
            for slot in range(8):
                key, row = self.buckets[index].keys[slot], self.buckets[index].rows[slot]
                for entry in range(count_entries(row, self.width) if row else 0):
                    cell = entry_cell(row, entry)
                    total = self.totals[cell] if self.trainable else 0
                    if self.cells[cell] or total:
                        label = entry_label(self.cells.data(), row, entry)
                        copy.add(key, label, self.cells[cell], 0)
                        copy.totals[copy.ensure_cell(copy.ensure_slot(key)[0], label)] = total
        copy.clock = self.clock
        return copy

    def row(self, uint32_t key, int min_weight=1):
        """One feature's averaged weight for every label."""
        cdef int32_t[::1] out = np.zeros(self.width + SPARE_LANES, dtype=np.int32)
        cdef uint32_t row = find_row(self.buckets.data(), self.buckets.size(), key)
        if row:
            self.add_average(row, min_weight, &out[0])
        return np.asarray(out[:self.n_labels])

    cdef int reserve(self, int64_t n_rows) except -1 nogil:
        """Grow the hash table to keep buckets at most half full, so that few overflow."""
        cdef vector[Bucket, HugePages[Bucket]] old
        cdef size_t index
        cdef int slot
        if n_rows <= 4 * <int64_t>self.buckets.size():
            return 0
        old.resize(max(<size_t>(n_rows // 3 + 1), 2 * self.buckets.size()))
        old.swap(self.buckets)
        self.n_rows = 0
        for index in range(old.size()):
            for slot in range(8):
                if old[index].keys[slot]:
                    self.ensure_slot(old[index].keys[slot])[0] = old[index].rows[slot]
        return 0

    cdef uint32_t* ensure_slot(self, uint32_t key) noexcept nogil:
        """The slot that holds a key's row handle. A new key is inserted, so reserve room first."""
        cdef size_t index = home_bucket(key, self.buckets.size())
        cdef int slot
        while True:
            for slot in range(8):
                if self.buckets[index].keys[slot] == 0:
                    self.buckets[index].keys[slot] = key
                    self.n_rows += 1
                if self.buckets[index].keys[slot] == key:
                    return &self.buckets[index].rows[slot]
            index = (index + 1) % self.buckets.size()

    cdef int row_kind(self, int n_pairs) noexcept nogil:
        """Choose the layout for a row of this many weights: DENSE, or log2 of its sparse blocks."""
        cdef int kind = 0
        while 4 << kind < n_pairs:
            kind += 1
        return DENSE if kind and 32 << kind > self.width else kind

    cdef uint32_t new_row(self, int kind) except 0 nogil:
        cdef size_t start = self.cells.size()
        cdef size_t stop = start + (self.width if kind == DENSE else BLOCK << kind)
        cdef int pair
        if stop // BLOCK >= MAX_BLOCKS:
            raise MemoryError("the weight table is full: use fewer templates")
        if self.trainable:
            self.totals.resize(stop)
        self.cells.resize(stop)
        if kind != DENSE:
            for pair in range(4 << kind):
                self.cells[start + 2 * pair] = self.width + pair % SPARE_LANES
        return start // BLOCK << 4 | kind

    cdef int64_t ensure_cell(self, uint32_t row, int label) noexcept nogil:
        """The index of a label's weight in a row, added if new, or -1 if the row is full."""
        cdef int entry
        cdef int64_t cell
        if row & 15 == DENSE:
            return entry_cell(row, label)
        for entry in range(count_entries(row, self.width)):
            cell = entry_cell(row, entry)
            if self.cells[cell - 1] == label or self.cells[cell - 1] >= self.width:
                self.cells[cell - 1] = label
                return cell
        return -1

    cdef int add(self, uint32_t key, int label, int delta, int64_t timestamp) except -1 nogil:
        """Add `delta` to one weight. The average counts the change from `timestamp` onwards."""
        cdef uint32_t row = find_row(self.buckets.data(), self.buckets.size(), key)
        cdef uint32_t old_row = row
        cdef int64_t cell = self.ensure_cell(row, label) if row else -1
        cdef int entry, n_entries
        if cell < 0:
            n_entries = count_entries(old_row, self.width) if old_row else 0
            self.reserve(self.n_rows + 1)
            row = self.new_row(self.row_kind(n_entries + 1))
            self.ensure_slot(key)[0] = row
            for entry in range(n_entries):
                cell = self.ensure_cell(row, entry_label(self.cells.data(), old_row, entry))
                self.cells[cell] = self.cells[entry_cell(old_row, entry)]
                self.totals[cell] = self.totals[entry_cell(old_row, entry)]
            cell = self.ensure_cell(row, label)
        if -MAX_WEIGHT <= self.cells[cell] + delta <= MAX_WEIGHT:
            self.cells[cell] += delta
            self.totals[cell] += delta * timestamp
        return 0

    cdef void prefetch_row(self, uint32_t row) noexcept nogil:
        prefetch(&self.cells[first_cell(row)])
        if self.trainable:
            prefetch(&self.totals[first_cell(row)])

    cdef int16_t average(self, int64_t cell, int min_weight) noexcept nogil:
        """A weight's average over training, rounded, or 0 if its size is below `min_weight`."""
        cdef int64_t total, size
        if not self.trainable or self.clock == 0:
            return self.cells[cell]
        total = self.cells[cell] * self.clock - self.totals[cell]
        if total == 0:
            return 0
        size = ((total if total > 0 else -total) + self.clock // 2) // self.clock
        return 0 if size < min_weight else size if total > 0 else -size

    cdef void add_average(self, uint32_t row, int min_weight, int32_t* out) noexcept nogil:
        cdef int entry
        for entry in range(count_entries(row, self.width)):
            out[entry_label(self.cells.data(), row, entry)] += self.average(
                entry_cell(row, entry), min_weight
            )


cdef as_array(const void* data, size_t length, dtype):
    cdef size_t size = length * np.dtype(dtype).itemsize
    return np.frombuffer((<const char*>data)[:size] if size else b"", dtype)
