# Checks on the arrays that reach a kernel, and arrays that start on a cache line.

cimport numpy as cnp


cdef inline double *doubles(object array) noexcept:
    return <double *>cnp.PyArray_DATA(<cnp.ndarray>array)


cdef inline double *checked(object array, str name, int dims, const cnp.npy_intp *shape, bint written) except NULL:
    """The data of a C-contiguous float64 array of exactly this shape."""
    cdef int k
    if not cnp.PyArray_Check(array):
        raise ValueError(f"{name} must be a NumPy array, not {type(array).__name__}")
    cdef cnp.ndarray a = <cnp.ndarray>array
    cdef bint same = cnp.PyArray_NDIM(a) == dims
    for k in range(dims):
        same = same and cnp.PyArray_DIM(a, k) == shape[k]
    if not same:
        raise ValueError(f"{name} has shape {array.shape}, but must have {tuple([shape[k] for k in range(dims)])}")
    if cnp.PyArray_TYPE(a) != cnp.NPY_DOUBLE or not cnp.PyArray_ISCARRAY_RO(a):
        raise ValueError(f"{name} must be a C-contiguous float64 array")
    if written and not cnp.PyArray_ISWRITEABLE(a):
        raise ValueError(f"{name} must be writeable")
    return doubles(array)


cdef inline cnp.ndarray as_doubles(object values):
    """The values as a C-contiguous float64 array, copied only if they are not one."""
    if (cnp.PyArray_CheckExact(values) and cnp.PyArray_TYPE(<cnp.ndarray>values) == cnp.NPY_DOUBLE
            and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>values)):
        return <cnp.ndarray>values
    return cnp.PyArray_FROM_OTF(values, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)


cdef inline cnp.ndarray zeros(cnp.npy_intp size):
    return cnp.PyArray_ZEROS(1, &size, cnp.NPY_DOUBLE, 0)


cdef inline cnp.ndarray empty(cnp.npy_intp size):
    return cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)


cdef inline double *on_cache_line(object array) noexcept:
    """The first address in the array that starts a cache line; allow 8 spare doubles for it."""
    return <double *>((<size_t>doubles(array) + 63) & ~(<size_t>63))


cdef inline bint overlap(const double *a, const double *b, Py_ssize_t size) noexcept nogil:
    return a < b + size and b < a + size
