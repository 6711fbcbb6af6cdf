"""Fills a batch's table of feature columns in one pass, where numpy would take two for each."""

from cpython.buffer cimport PyBuffer_Release
from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memcpy
from libcpp.vector cimport vector

from .buffers cimport item_at, open_integers


cdef enum:
    BLOCK_ROWS = 256  # few enough to stay in the fastest cache while each column is written


cdef struct Column:
    Py_ssize_t place
    Py_buffer* values
    Py_buffer* indices  # NULL if there is a value for each row


cdef Py_buffer* open_buffer(array, vector[Py_buffer]* opened) except NULL:
    opened.resize(opened.size() + 1)  # within its capacity, so that no buffer moves
    open_integers(array, &opened.back())
    return &opened.back()


def fill_columns(
    uint32_t[:, ::1] table not None,
    list columns not None,
    const uint32_t[:, ::1] by_word=None,
    const int32_t[::1] word_ids=None,
):
    """Set `table[:] = by_word[word_ids]` if those are given, and then some of its columns.

    columns (list): For each `(place, values, indices)`, the column at that place is set to
        `values[indices]`, or to `values` if `indices` is None. With no `values` it is left.
    """
    cdef Py_ssize_t row, first, block, n_rows = table.shape[0], width = table.shape[1]
    cdef vector[Py_buffer] opened
    cdef vector[Column] sources
    cdef Column column
    cdef int64_t index
    cdef size_t number
    cdef bint has_words = by_word is not None
    if has_words and (word_ids is None or word_ids.shape[0] != n_rows or by_word.shape[1] != width):
        raise ValueError("the words do not fit the table")
    columns = columns[:]
    opened.reserve(2 * len(columns))
    try:
        for column.place, values, indices in columns:
            if values is None:
                continue
            column.values, column.indices = open_buffer(values, &opened), <Py_buffer*>NULL
            if indices is not None:
                column.indices = open_buffer(indices, &opened)
            if opened.back().shape[0] != n_rows or not 0 <= column.place < width:
                raise ValueError("a column does not fit the table")
            sources.push_back(column)
        with nogil:
            for block in range((n_rows + BLOCK_ROWS - 1) // BLOCK_ROWS):
                first = block * BLOCK_ROWS
                for row in range(first, min(first + BLOCK_ROWS, n_rows) if has_words else 0):
                    if not 0 <= word_ids[row] < by_word.shape[0]:
                        raise IndexError("a word is out of range")
                    memcpy(&table[row, 0], &by_word[word_ids[row], 0], width * sizeof(uint32_t))
                for column in sources:
                    for row in range(first, min(first + BLOCK_ROWS, n_rows)):
                        index = item_at(column.indices, row) if column.indices else row
                        index += column.values.shape[0] if index < 0 else 0
                        if not 0 <= index < column.values.shape[0]:
                            raise IndexError("a column's index is out of range")
                        table[row, column.place] = item_at(column.values, index)
    finally:
        for number in range(opened.size()):
            PyBuffer_Release(&opened[number])
