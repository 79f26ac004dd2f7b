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

    It makes no temporary array, and so is several times faster than the same in NumPy.
    """
    cdef int count = len(arrays), k
    if not 1 <= count <= 3 or len(weights) != count:
        raise ValueError(f"hinge takes one to three arrays and as many weights, not {count} and {len(weights)}")
    try:
        terms = [as_doubles(array) for array in arrays]
    except (TypeError, ValueError):
        raise ValueError("arrays must hold real numbers") from None
    for k in range(1, count):
        if not cnp.PyArray_SAMESHAPE(terms[0], terms[k]):
            terms = [as_doubles(array) for array in np.broadcast_arrays(*terms)]
    cdef const double *data[3]
    cdef double[3] factors
    for k in range(count):
        data[k], factors[k] = doubles(terms[k]), weights[k]
    cdef cnp.ndarray first = terms[0], out = cnp.PyArray_EMPTY(first.ndim, first.shape, cnp.NPY_DOUBLE, 0)
    fdk_hinge(lanes_within(4), count, factors, data, offset, doubles(out), cnp.PyArray_SIZE(out))
    return out if out.ndim else out[()]
