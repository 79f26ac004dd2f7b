cimport cython

from fdkit.pde.grid cimport Grid


cpdef double weight(double coarse, double fine) noexcept
cpdef double tail(double reach, int dims) noexcept


@cython.final
cdef class Accuracy:
    cdef list multiples, open_ends, widths
    cdef bint irregular, quartic
    cdef double size, bias, reach, unsolved, caution

    cdef void extrapolate(self, list readings, Py_ssize_t row, double *jet)
    cpdef double error(self, list readings, Grid grid, layers, points, double bias) except? -1
