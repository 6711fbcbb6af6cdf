"""Turns arrays into Python's strings and dicts, several times faster than comprehensions do."""

from libc.stdint cimport uint64_t

from .memos cimport Memo, Slot, mix_hash

import sys


def to_strings(const uint64_t[:] keys not None, strings):
    """Return `strings[key]` for each key. Each different key is looked up once."""
    cdef Memo firsts = Memo(sys.maxsize)
    cdef list result = []
    cdef Py_ssize_t index
    cdef uint64_t mixed
    cdef Slot slot
    for index in range(keys.shape[0]):
        mixed = mix_hash(1 << 32, keys[index])
        slot = firsts.find_slot(mixed)[0]
        if slot.key:
            result.append(result[slot.value])
        else:
            firsts.add(Slot(mixed, index))
            result.append(strings[keys[index]])
    return result


def columns_to_dicts(dict columns not None):
    """Convert lists of equal length to a dict for each index, with the same keys in their order."""
    cdef list names = list(columns), lists = list(columns.values()), records = []
    cdef Py_ssize_t row, column, n_rows = len(lists[0]) if lists else 0
    cdef dict record, template = dict.fromkeys(names)
    for column in range(len(lists)):
        lists[column] = tuple(lists[column])  # so that no other thread can shorten it
        if len(lists[column]) != n_rows:
            raise ValueError("the columns differ in length")
    for row in range(n_rows):
        record = template.copy()
        for column in range(len(names)):
            record[names[column]] = (<tuple>lists[column])[row]
        records.append(record)
    return records
