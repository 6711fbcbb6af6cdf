"""The weight table. `weights.pxd` describes its layout."""

cimport cython
from libc.stdint cimport uint16_t
from libcpp.algorithm cimport sort

from ..vector cimport prefetch

import numpy as np

MAX_LABELS = 30_000

cdef enum:
    MAX_WEIGHT = 32767
    MAX_BLOCKS = 1 << 28
    ROWS_AHEAD = 8


@cython.final
cdef class Weights:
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
        """The reverse of `to_arrays`. The arrays may come from a file, so nothing is trusted."""
        cdef Weights table = Weights(n_labels, trainable)
        cdef int64_t index, at = 0, n_cells = BLOCK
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
            kind = table.kind_for(counts[index])
            n_cells += table.width if kind == DENSE else BLOCK << kind
        with nogil:
            table.cells.reserve(n_cells)
            table.reserve(keys.shape[0])
            for index in range(keys.shape[0]):
                row = table.new_row(table.kind_for(counts[index]))
                slot = table.slot_for(keys[index])
                slot[0] = row
                for entry in range(counts[index]):
                    if row & 15 == DENSE:
                        table.cells[entry_cell(row, labels[at])] = values[at]
                    else:
                        table.cells[entry_cell(row, entry) - 1] = labels[at]
                        table.cells[entry_cell(row, entry)] = values[at]
                    table.largest = max(table.largest, abs(<int>values[at]))
                    at += 1
        return table

    def to_arrays(self, bint averaged=True, int smallest=1):
        """Sorted keys, the number of weights of each, and those weights' labels and values."""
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
                if index + ROWS_AHEAD < rows.size():
                    self.prefetch_row(<uint32_t>rows[index + ROWS_AHEAD])
                row = <uint32_t>rows[index]
                before = labels.size()
                for entry in range(count_entries(row, self.width)):
                    cell = entry_cell(row, entry)
                    value = self.average(cell, smallest) if averaged else self.cells[cell]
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

    def widened(self, int n_labels):
        """A trainable copy with room for more labels, at the same point of its average."""
        cdef Weights wider = Weights(max(n_labels, self.n_labels), True)
        cdef size_t index
        cdef int slot, entry, label
        cdef uint32_t key, row
        cdef int64_t cell, total
        wider.reserve(self.n_rows)
        for index in range(self.buckets.size()):
            for slot in range(8):
                key, row = self.buckets[index].keys[slot], self.buckets[index].rows[slot]
                for entry in range(count_entries(row, self.width) if row else 0):
                    cell = entry_cell(row, entry)
                    total = self.totals[cell] if self.trainable else 0
                    if self.cells[cell] or total:
                        label = entry_label(self.cells.data(), row, entry)
                        wider.add(key, label, self.cells[cell], 0)
                        wider.totals[wider.cell_for(wider.slot_for(key)[0], label)] = total
        wider.clock = self.clock
        return wider

    def row(self, uint32_t key, int smallest=1):
        """One feature's averaged weight for every label."""
        cdef int32_t[::1] out = np.zeros(self.width + SPARE_LANES, dtype=np.int32)
        cdef uint32_t row = find_row(self.buckets.data(), self.buckets.size(), key)
        if row:
            self.add_average(row, smallest, &out[0])
        return np.asarray(out[:self.n_labels])

    cdef int reserve(self, int64_t n_rows) except -1 nogil:
        """Keep buckets half full at most, so that few overflow into the next."""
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
                    self.slot_for(old[index].keys[slot])[0] = old[index].rows[slot]
        return 0

    cdef uint32_t* slot_for(self, uint32_t key) noexcept nogil:
        """Where the key's row is named. A new key is entered, so reserve room first."""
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

    cdef int kind_for(self, int n_pairs) noexcept nogil:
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

    cdef int64_t cell_for(self, uint32_t row, int label) noexcept nogil:
        """The label's cell, taking a free pair if need be; -1 if the row is full."""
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

    cdef int add(self, uint32_t key, int label, int delta, int64_t since) except -1 nogil:
        """Move a weight. The average counts the move from the time `since`."""
        cdef uint32_t row = find_row(self.buckets.data(), self.buckets.size(), key)
        cdef uint32_t full = row
        cdef int64_t cell = self.cell_for(row, label) if row else -1
        cdef int entry, n_entries
        if cell < 0:
            n_entries = count_entries(full, self.width) if full else 0
            self.reserve(self.n_rows + 1)
            row = self.new_row(self.kind_for(n_entries + 1))
            self.slot_for(key)[0] = row
            for entry in range(n_entries):
                cell = self.cell_for(row, entry_label(self.cells.data(), full, entry))
                self.cells[cell] = self.cells[entry_cell(full, entry)]
                self.totals[cell] = self.totals[entry_cell(full, entry)]
            cell = self.cell_for(row, label)
        if -MAX_WEIGHT <= self.cells[cell] + delta <= MAX_WEIGHT:
            self.cells[cell] += delta
            self.totals[cell] += delta * since
        return 0

    cdef void prefetch_row(self, uint32_t row) noexcept nogil:
        prefetch(&self.cells[first_cell(row)])
        if self.trainable:
            prefetch(&self.totals[first_cell(row)])

    cdef int16_t average(self, int64_t cell, int smallest) noexcept nogil:
        """Rounded to the nearest whole number, and 0 if that is nearer 0 than `smallest`."""
        cdef int64_t total, size
        if not self.trainable or self.clock == 0:
            return self.cells[cell]
        total = self.cells[cell] * self.clock - self.totals[cell]
        if total == 0:
            return 0
        size = ((total if total > 0 else -total) + self.clock // 2) // self.clock
        return 0 if size < smallest else size if total > 0 else -size

    cdef void add_average(self, uint32_t row, int smallest, int32_t* out) noexcept nogil:
        cdef int entry
        for entry in range(count_entries(row, self.width)):
            out[entry_label(self.cells.data(), row, entry)] += self.average(
                entry_cell(row, entry), smallest
            )


cdef as_array(const void* data, size_t length, dtype):
    cdef size_t size = length * np.dtype(dtype).itemsize
    return np.frombuffer((<const char*>data)[:size] if size else b"", dtype)
