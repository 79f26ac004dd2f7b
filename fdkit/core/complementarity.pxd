cimport cython

from fdkit.core.stencil cimport Stencil
from fdkit.core.tridiagonal cimport fdk_bands


@cython.final
cdef class FloorSolver:
    cdef object storage
    cdef fdk_bands a
    cdef Py_ssize_t n
    cdef double *factors[2]
    cdef double *spare
    cdef const double *binding  # the floor, as far as it counts
    cdef double factored[2]
    cdef long version
    cdef int side, lanes
    cdef Py_ssize_t resting  # how many nodes the last sweep began with on the floor

    cdef const double *factors_for(self, int side, double w) noexcept nogil
    cdef double residual(self, Py_ssize_t i, double w, const double *b, const double *x) noexcept nogil
    cdef bint sweep(self, int side, double w, const double *b, const double *floor, double *x) noexcept nogil
    cdef bint solved(self, double w, const double *b, const double *floor, const double *x) noexcept nogil
    cdef bint monotone(self, double w) noexcept nogil
    cdef bint iterate(self, double w, const double *b, const double *floor, double *x) noexcept nogil
    cdef bint solve_raw(self, double w, const double *b, const double *floor, double *x, bint sharp) noexcept nogil
    cdef double pull(self, Py_ssize_t i, const double *floor) noexcept nogil
    cdef void sharpen(self, int side, Py_ssize_t last, double w, const double *b, const double *floor,
                      double *x) noexcept nogil
    cdef void sharpen_all(self, double w, const double *b, const double *floor, double *x) noexcept nogil
    cpdef solve(self, Stencil stencil, double w, b, floor, out, bint sharp=*)
