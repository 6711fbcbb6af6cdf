# Reading arrays of any integer type. A typed memoryview takes one type, and is slower to open.

from cpython.buffer cimport PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t
from libc.string cimport strchr
from libcpp.vector cimport vector


cdef inline int open_integers(array, Py_buffer* view) except -1:
    """Open a 1-D array of integers or flags. The caller must release it."""
    PyObject_GetBuffer(array, view, PyBUF_RECORDS_RO)
    if view.ndim != 1 or not view.format[0] or not strchr(b"?BHiIlLqQ", view.format[0]):
        PyBuffer_Release(view)
        raise TypeError("an array has the wrong shape or type")
    return 0


cdef inline int64_t item_at(const Py_buffer* view, Py_ssize_t index) noexcept nogil:
    cdef const char* item = <const char*>view.buf + index * view.strides[0]
    if view.itemsize == 4:
        return (<const int32_t*>item)[0]
    if view.itemsize == 8:
        return (<const int64_t*>item)[0]
    return (<const uint8_t*>item)[0] if view.itemsize == 1 else (<const uint16_t*>item)[0]


cdef inline int copy_integers(source, vector[int32_t]* target) except -1:
    """Copy a list or an array to a vector."""
    cdef Py_buffer view
    cdef Py_ssize_t index
    if type(source) is list:
        target[0] = source
        return 0
    open_integers(source, &view)
    try:
        target.resize(view.shape[0])
        for index in range(view.shape[0]):
            target[0][index] = item_at(&view, index)
    finally:
        PyBuffer_Release(&view)
    return 0


cdef inline vector[int32_t] checked_bounds(bounds, Py_ssize_t n_tokens) except *:
    """Copy a list or array of where each Doc starts, and then the end, if it covers the tokens."""
    cdef vector[int32_t] copy
    cdef size_t index
    copy_integers(bounds, &copy)
    if copy.empty() or copy.front() != 0 or copy.back() != n_tokens:
        raise ValueError("the Docs do not cover the tokens")
    for index in range(1, copy.size()):
        if copy[index] < copy[index - 1]:
            raise ValueError("the Docs are out of order")
    return copy
