"""Three-point differences on non-uniform nodes, as the bands that a `Stencil` takes.

At an end of an axis the function is continued as a straight line: the second difference is zero there, and the first
is one-sided.
"""

cimport numpy as cnp

from fdkit.core.arrays cimport as_doubles, doubles, empty

cnp.import_array()


cdef inline void first_weights(const double *x, Py_ssize_t i, Py_ssize_t n, bint forward, double *w) noexcept nogil:
    cdef double below, above, scale
    if i == n - 1:
        w[1] = 1.0 / (x[i] - x[i - 1])
        w[0], w[2] = -w[1], 0.0
    elif i == 0 or forward:
        w[2] = 1.0 / (x[i + 1] - x[i])
        w[0], w[1] = 0.0, -w[2]
    else:
        below, above = x[i] - x[i - 1], x[i + 1] - x[i]
        scale = 1.0 / (below * above * (below + above))
        w[0], w[2] = -above * above * scale, below * below * scale
        w[1] = -w[0] - w[2]


cdef inline void second_weights(const double *x, Py_ssize_t i, Py_ssize_t n, double *w) noexcept nogil:
    cdef double below, above, scale
    w[0] = w[1] = w[2] = 0.0
    if 0 < i < n - 1:
        below, above = x[i] - x[i - 1], x[i + 1] - x[i]
        scale = 2.0 / (below * above * (below + above))
        w[0], w[2] = above * scale, below * scale
        w[1] = -w[0] - w[2]


cdef object as_field(Field *field, object values, tuple shape):
    """View a number or a broadcastable array by slot, with stride 0 wherever it does not vary."""
    if type(values) is float:
        field.number = values
        field.data, field.strides = &field.number, [0, 0, 0]
        return None
    cdef cnp.ndarray array = as_doubles(values)
    cdef int dims = len(shape), back
    cdef Py_ssize_t stride = 1, length
    cdef bint fits = array.ndim == 0 or array.ndim == dims
    field.data = doubles(array)
    for back in range(3):
        length = array.shape[array.ndim - 1 - back] if fits and back < array.ndim else 1
        fits = fits and (length == 1 or length == <Py_ssize_t>shape[dims - 1 - back])
        field.strides[2 - back] = stride if length > 1 else 0
        stride *= length
    if not fits:
        raise ValueError(f"a coefficient of shape {(<object>array).shape} does not fit a grid of shape {shape}")
    return array


cdef inline double entry(const Field *field, Py_ssize_t i0, Py_ssize_t i1, Py_ssize_t i2) noexcept nogil:
    return field.data[i0 * field.strides[0] + i1 * field.strides[1] + i2 * field.strides[2]]


cpdef cnp.ndarray axis_bands(nodes, int axis, tuple shape, diffusion, drift, reaction, double share,
                             bint forward=False, bint pinned_low=False, bint pinned_high=False):
    """The bands of diffusion·u'' + drift·u' − share·reaction·u along one axis of a grid.

    They have shape (3, n) if the coefficients vary along this axis only, and else (3, *shape).
    """
    cdef cnp.ndarray x = as_doubles(nodes)
    cdef int dims = len(shape), skip = 3 - dims, slot = axis + skip, k
    if not 0 <= axis < dims <= 3 or x.ndim != 1 or x.shape[0] != <Py_ssize_t>shape[axis] or x.shape[0] < 2:
        raise ValueError(f"nodes of shape {(<object>x).shape} are not axis {axis} of a grid of shape {shape}")
    cdef Field a, b, r
    _owners = as_field(&a, diffusion, shape), as_field(&b, drift, shape), as_field(&r, reaction, shape)
    cdef Py_ssize_t n = x.shape[0], size = 1, i, i0, i1, i2
    cdef Py_ssize_t[3] extent = [1, 1, 1]
    cdef cnp.npy_intp[4] result = [3, n, 0, 0]
    cdef bint per_line = False
    for k in range(3):
        per_line = per_line or (k != slot and (a.strides[k] or b.strides[k] or r.strides[k]))
    for k in range(skip, 3):
        extent[k] = shape[k - skip] if per_line or k == slot else 1
        size *= extent[k]
        if per_line:
            result[1 + k - skip] = extent[k]

    table = empty(7 * n)
    cdef double *rows = doubles(table)
    cdef double *w
    for i in range(n):
        w = rows + 7 * i
        if pinned_low <= i < n - pinned_high:
            second_weights(doubles(x), i, n, w)
            first_weights(doubles(x), i, n, forward, w + 3)
            w[6] = share
        else:
            w[0] = w[1] = w[2] = w[3] = w[4] = w[5] = w[6] = 0.0

    cdef cnp.ndarray bands = cnp.PyArray_EMPTY(1 + dims if per_line else 2, result, cnp.NPY_DOUBLE, 0)
    cdef double *out = doubles(bands)
    cdef double diffusing, drifting
    # Lines that hardly diffuse, as at zero variance, would carry a sawtooth from a pinned face that their drift leads
    # away from. The node beside the face gets just enough diffusion not to weigh the face negatively.
    cdef const double *low_guard = rows + 7 if per_line and pinned_low and n > 2 else NULL
    cdef const double *high_guard = rows + 7 * (n - 2) if per_line and pinned_high and n > 2 else NULL
    for i0 in range(extent[0]):
        for i1 in range(extent[1]):
            w = rows + 7 * (0 if slot == 2 else i1 if slot == 1 else i0)
            for i2 in range(extent[2]):
                diffusing, drifting = entry(&a, i0, i1, i2), entry(&b, i0, i1, i2)
                if w == low_guard:
                    diffusing = max(diffusing, -drifting * w[3] / w[0])
                if w == high_guard:
                    diffusing = max(diffusing, -drifting * w[5] / w[2])
                out[0], out[size], out[2 * size] = (
                    diffusing * w[0] + drifting * w[3],
                    diffusing * w[1] + drifting * w[4] - w[6] * entry(&r, i0, i1, i2),
                    diffusing * w[2] + drifting * w[5],
                )
                out += 1
                w += 7 * (slot == 2)
    return bands


cpdef cnp.ndarray slope_bands(nodes, bint forward=False, bint at_ends=False):
    """The bands of u', shape (3, n): one factor of a cross term. They are zero at the ends unless `at_ends`."""
    cdef cnp.ndarray x = as_doubles(nodes)
    if x.ndim != 1 or x.shape[0] < 2:
        raise ValueError("nodes must be one-dimensional, and at least two")
    cdef Py_ssize_t n = x.shape[0], i
    cdef double[3] w
    cdef cnp.npy_intp[2] shape = [3, n]
    cdef cnp.ndarray bands = cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, 0)
    cdef double *out = doubles(bands)
    for i in range(not at_ends, n - (not at_ends)):
        first_weights(doubles(x), i, n, forward, w)
        out[i], out[n + i], out[2 * n + i] = w[0], w[1], w[2]
    return bands
