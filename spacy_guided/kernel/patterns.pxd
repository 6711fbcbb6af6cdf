cimport cython

from .memos cimport Memo


@cython.final
cdef class CachedPattern:
    cdef object method, ascii_method, classify
    cdef bint finds_all
    cdef Memo classes, shapes
    cdef list results

    cpdef tuple spans(self, str text)
    cdef tuple run_method(self, str text)
