cimport cython

from fdkit.pde.grid cimport Grid


cpdef double weight(double coarse, double fine) noexcept
cpdef double tail(double reach, int dims) noexcept


@cython.final
cdef class Accuracy:
    cdef readonly list multiples
    cdef list open_ends, widths
    cdef bint irregular
    cdef double size, bias, reach, unsolved

    cpdef double error(self, list readings, Grid grid, layers, points, double bias) except? -1
