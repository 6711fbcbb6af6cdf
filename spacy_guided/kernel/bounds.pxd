from libcpp.vector cimport vector


cdef inline vector[Py_ssize_t] checked_bounds(bounds, Py_ssize_t n_tokens) except *:
    """Copy a list or array of where each Doc starts, and then the end, if it covers the tokens."""
    cdef vector[Py_ssize_t] copy = bounds if type(bounds) is list else bounds.tolist()
    cdef size_t index
    if copy.empty() or copy.front() != 0 or copy.back() != n_tokens:
        raise ValueError("the Docs do not cover the tokens")
    for index in range(1, copy.size()):
        if copy[index] < copy[index - 1]:
            raise ValueError("the Docs are out of order")
    return copy
