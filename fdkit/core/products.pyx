"""Products of small arrays, as coefficients are made of. NumPy takes longer to begin one than this takes to finish."""

cimport numpy as cnp

from fdkit.core.arrays cimport doubles

cnp.import_array()


cdef inline bint is_plain(values) noexcept:
    return (cnp.PyArray_CheckExact(values) and cnp.PyArray_TYPE(values) == cnp.NPY_DOUBLE
            and cnp.PyArray_ISCARRAY_RO(values) and cnp.PyArray_NDIM(values) > 0)


def monomial(double scale, x, int power=1, y=None):
    """scale·x, or scale·x² for a `power` of 2; times y if that is given. They are numbers or arrays that broadcast."""
    if not is_plain(x) or not (y is None or is_plain(y)):
        return general(scale, x, power, y)
    cdef cnp.ndarray first = <cnp.ndarray>x, second = None, out
    cdef Py_ssize_t rows = cnp.PyArray_SIZE(first), columns = 1, i, j
    cdef cnp.npy_intp[2] shape
    if y is None:
        out = cnp.PyArray_EMPTY(first.ndim, first.shape, cnp.NPY_DOUBLE, 0)
    else:
        second = <cnp.ndarray>y
        if not (first.ndim == second.ndim == 2 and first.shape[1] == second.shape[0] == 1):
            return general(scale, x, power, y)
        columns = second.shape[1]
        shape = [rows, columns]
        out = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
    cdef const double *a = doubles(first)
    cdef const double *b = doubles(second) if y is not None else NULL
    cdef double *result = doubles(out)
    cdef double factor
    for i in range(rows):
        factor = scale * a[i] * a[i] if power == 2 else scale * a[i]
        if b == NULL:
            result[i] = factor
        else:
            for j in range(columns):
                result[i * columns + j] = factor * b[j]
    return out


cdef general(scale, x, int power, y):
    product = scale * x * x if power == 2 else scale * x
    return product if y is None else product * y
