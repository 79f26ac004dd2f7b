cimport cython
cimport numpy as cnp


@cython.final
cdef class HatRule:
    cdef readonly object points
    cdef readonly Py_ssize_t order
    cdef cnp.ndarray nodes
    cdef object table
    cdef double *x
    cdef double *q
    cdef double *left    # each point's weight in the average at the node to its left
    cdef double *right
    cdef Py_ssize_t *cell  # the cell of each point
    cdef Py_ssize_t n, count

    cdef inline double mass(self, Py_ssize_t i) noexcept nogil
    cdef inline void add_line(self, double *total, const double *value, Py_ssize_t order) noexcept nogil
    cpdef average(self, samples, int axis, out=*, Py_ssize_t first=*)
    cpdef recentre(self, cnp.ndarray averages, int axis)
    cpdef correct_for_hinges(self, cnp.ndarray averages, samples)
    cdef void correct_for_hinge(self, double *u, const double *f, Py_ssize_t gap) noexcept nogil
