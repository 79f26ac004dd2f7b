cimport numpy as cnp


cdef struct Field:
    const double *data
    Py_ssize_t strides[3]
    double number


cdef object as_field(Field *field, object values, tuple shape)
cpdef cnp.ndarray axis_bands(nodes, int axis, tuple shape, diffusion, drift, reaction, double share,
                             bint forward=*, bint pinned_low=*, bint pinned_high=*)
cpdef cnp.ndarray slope_bands(nodes, bint forward=*, bint at_ends=*)
