"""The shape of most payoffs, in one pass."""

cimport numpy as cnp

import numpy as np

from fdkit.core.arrays cimport as_doubles, doubles
from fdkit.core.machine cimport lanes_within

cnp.import_array()

cdef extern from * nogil:
    """
    #define FDK_KERNELS "hinges_lanes.h"
    #include "lanes.h"
    #define fdk_hinge(lanes, ...) FDK_PICK(hinge, lanes)(__VA_ARGS__)
    """
    void fdk_hinge(int, int count, const double *weights, const double **arrays, double offset, double *out,
                   Py_ssize_t size)


def hinge(arrays, weights, double offset):
    """max(Σ weight·array + offset, 0) for one to three arrays, which broadcast. A call is `hinge([s], [1], -strike)`.

    On float64 arrays of one shape it makes no temporary, and so is several times faster than the same in NumPy.
    """
    cdef int count = len(arrays), k
    if not 1 <= count <= 3 or len(weights) != count:
        raise ValueError(f"hinge takes one to three arrays and as many weights, not {count} and {len(weights)}")
    for k in range(count):
        if not (is_doubles(arrays[k]) and cnp.PyArray_SAMESHAPE(arrays[0], arrays[k])):
            return in_numpy(arrays, weights, offset)
    terms = [as_doubles(array) for array in arrays]
    cdef const double *data[3]
    cdef double[3] factors
    for k in range(count):
        data[k], factors[k] = doubles(terms[k]), weights[k]
    cdef cnp.ndarray first = terms[0], out = cnp.PyArray_EMPTY(first.ndim, first.shape, cnp.NPY_DOUBLE, 0)
    fdk_hinge(lanes_within(4), count, factors, data, offset, doubles(out), cnp.PyArray_SIZE(out))
    return out


cdef inline bint is_doubles(values) noexcept:
    return cnp.PyArray_CheckExact(values) and cnp.PyArray_TYPE(values) == cnp.NPY_DOUBLE and cnp.PyArray_NDIM(values)


cdef in_numpy(arrays, weights, offset):
    """For numbers, other shapes, and such types as a pandas Series, which stays one."""
    try:
        return np.maximum(sum([np.multiply(weight, array) for weight, array in zip(weights, arrays)]) + offset, 0.0)
    except TypeError:
        raise ValueError("arrays must hold numbers") from None
