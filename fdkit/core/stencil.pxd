cimport numpy as cnp

from fdkit.core.tridiagonal cimport fdk_bands, fdk_lines

cdef extern from "stencil_types.h":
    ctypedef struct fdk_cross:
        fdk_bands first, second
        double *scale
        int present

    ctypedef struct fdk_stencil:
        int dims
        Py_ssize_t n[3]
        fdk_bands axis[3]
        fdk_cross cross[3]
        int pinned[3][2]

# On fewer nodes a kernel takes about as long as handing over the GIL.
cdef enum:
    RELEASE_GIL_FROM = 2048


cdef class Stencil:
    cdef fdk_stencil data
    cdef cnp.npy_intp extent[3]
    cdef fdk_lines lines[3]
    cdef double factored[3]
    cdef double *work
    cdef Py_ssize_t *held
    cdef Py_ssize_t held_count
    cdef double *held_values
    cdef int lanes
    # The arrays that the pointers above point into.
    cdef list bands_kept, factors_kept, cross_kept
    cdef object work_kept, held_kept
    cdef dict named

    cdef readonly tuple shape
    cdef readonly int dims, threads
    cdef readonly Py_ssize_t size
    cdef readonly long version

    cdef void lay_out(self, tuple shape, object pinned, int threads)
    cdef void list_held(self)
    cdef inline bint on_face(self, int slot, Py_ssize_t i) noexcept
    cpdef _set_axis(self, int axis, cnp.ndarray bands)
    cpdef _set_cross(self, int axis, int other, first, second, scale=*)
    cpdef scratch(self, str name)
    cdef double *grid_array(self, object array, str name, bint written) except NULL
    cdef int slot_of(self, int axis) except -1
    cdef void apply_raw(self, const double *weights, const double *u, const double *add, double *out) noexcept nogil
    cdef void solve_raw(self, int slot, double weight, const double *b, double *x) noexcept nogil
    cdef object apply_checked(self, const double *weights, object u, object out, object add)
    cdef object solve_checked(self, int first, int last, double weight, object b, object out)
