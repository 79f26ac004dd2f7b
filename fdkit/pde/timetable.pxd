cdef class Leg:
    cdef readonly double late, early
    cdef readonly Py_ssize_t steps
    cdef readonly bint rough
    cdef double origin
    cdef double weight

    cdef double size(self, Py_ssize_t k) noexcept
    cdef Leg cut(self, Py_ssize_t steps)
