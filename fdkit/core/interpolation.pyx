"""Reads a value and its derivatives between the nodes of a grid, by Lagrange polynomials of degree five.

The degree is high so that the error of reading stays far below that of an extrapolated solve.
"""

cimport numpy as cnp
from libc.math cimport fabs

from fdkit.core.arrays cimport as_doubles, checked, doubles
from fdkit.core.machine cimport lanes_within

cnp.import_array()

cdef extern from * nogil:
    """
    #define FDK_KERNELS "interpolation_lanes.h"
    #include "lanes.h"
    #define fdk_peak(lanes, ...) FDK_PICK(peak, lanes)(__VA_ARGS__)
    """
    double fdk_peak(int, const double *values, Py_ssize_t size)

cdef enum:
    WIDTH = 7

cdef struct Window:
    Py_ssize_t start, count
    double weights[3][WIDTH]   # of the value, the slope and the curvature


cdef void place_window(Window *window, const double *x, Py_ssize_t n, double at) noexcept nogil:
    cdef Py_ssize_t low = 0, high = n - 1, middle
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if x[middle] <= at else (low, middle)
    # On a node, a seventh keeps the window symmetric, so that a strong curvature does not leak into the slope.
    cdef double near = 1e-9 * (x[high] - x[low])
    cdef Py_ssize_t centre = high if fabs(x[high] - at) < near else low
    window.count = min(6 + (fabs(x[centre] - at) < near), n)
    while True:
        window.start = max(0, min(centre - (window.count - 1) // 2, n - window.count))
        # Where cells grow tenfold from one to the next, a polynomial through many nodes swings wildly.
        if window.count <= 3 or x[window.start + window.count - 1] - x[window.start] < 100 * (x[high] - x[low]):
            break
        window.count -= 2


cdef void fill_window(Window *window, const double *x, Py_ssize_t n, double at) noexcept nogil:
    cdef Py_ssize_t j, k
    cdef double value, slope, curvature, scale, offset
    place_window(window, x, n, at)
    x += window.start
    for j in range(window.count):
        value, slope, curvature, scale = 1.0, 0.0, 0.0, 1.0
        for k in range(window.count):
            if k != j:
                offset = at - x[k]
                value, slope, curvature = value * offset, slope * offset + value, curvature * offset + 2.0 * slope
                scale *= x[j] - x[k]
        window.weights[0][j] = value / scale  # exactly 1 on a node
        scale = 1.0 / scale
        window.weights[1][j], window.weights[2][j] = slope * scale, curvature * scale


cdef void weigh_values(Window *window, const double *x, Py_ssize_t n, double at) noexcept nogil:
    """Fill only the weights of the value. The row of the slope keeps their denominators while the window stays."""
    cdef Py_ssize_t start = window.start, count = window.count, j, k
    cdef double product
    place_window(window, x, n, at)
    x += window.start
    for j in range(window.count if (window.start != start or window.count != count) else 0):
        product = 1.0
        for k in range(window.count):
            if k != j:
                product *= x[j] - x[k]
        window.weights[1][j] = 1.0 / product
    product = 1.0
    for j in range(window.count):
        window.weights[0][j] = product * window.weights[1][j]
        product *= at - x[j]
    product = 1.0
    for j in reversed(range(window.count)):
        window.weights[0][j] *= product
        product *= at - x[j]


cdef list by_slot(nodes, cnp.ndarray u, cnp.ndarray at, Py_ssize_t *n, const double **x, Window *windows):
    """Check the arguments, and see the grid as three-dimensional. Returns the arrays that x points into."""
    axes = [as_doubles(axis) for axis in nodes]
    cdef int skip = 3 - u.ndim, k
    if not 1 <= u.ndim <= 3 or len(axes) != u.ndim or at.ndim != 2 or at.shape[1] != u.ndim:
        raise ValueError("nodes, values and points must agree on one to three dimensions")
    for k in range(3):
        n[k], windows[k].start, windows[k].count = 1, 0, 1
        windows[k].weights[0][0], windows[k].weights[1][0], windows[k].weights[2][0] = 1.0, 0.0, 0.0
        if k >= skip:
            n[k], x[k] = u.shape[k - skip], doubles(axes[k - skip])
            if n[k] < 1 or cnp.PyArray_SIZE(axes[k - skip]) != n[k]:
                raise ValueError(f"axis {k - skip} has other nodes than the values have")
    return axes


cpdef cnp.ndarray interpolate(nodes, values, points):
    """For each row of `points`: the value, the gradient, and the Hessian row by row; shape (points, 1 + d + d²)."""
    cdef cnp.ndarray u = as_doubles(values), at = as_doubles(points)
    cdef int dims = u.ndim, skip = 3 - dims, k, m, p, q, r
    cdef Py_ssize_t[3] n
    cdef const double *x[3]
    cdef Window[3] windows
    _axes = by_slot(nodes, u, at, n, x, windows)
    cdef cnp.npy_intp[2] shape = [at.shape[0], 1 + dims + dims * dims]
    result = cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, 0)
    cdef double *out = doubles(result)
    cdef const double *row
    cdef double[3][3][3] total
    cdef double[3][3] plane
    cdef double[3] along
    cdef int[3] order
    cdef Py_ssize_t point, i0, i1, i2
    for point in range(shape[0]):
        for k in range(skip, 3):
            fill_window(&windows[k], x[k], n[k], doubles(at)[point * dims + k - skip])
        for k in range(27):
            (<double *>total)[k] = 0.0
        for i0 in range(windows[0].count):
            for k in range(9):
                (<double *>plane)[k] = 0.0
            for i1 in range(windows[1].count):
                row = doubles(u) + ((windows[0].start + i0) * n[1] + windows[1].start + i1) * n[2] + windows[2].start
                along[0] = along[1] = along[2] = 0.0
                for i2 in range(windows[2].count):
                    for r in range(3):
                        along[r] += windows[2].weights[r][i2] * row[i2]
                for q in range(3):
                    for r in range(3):
                        plane[q][r] += windows[1].weights[q][i1] * along[r]
            for p in range(3):
                for k in range(9):
                    (<double *>total[p])[k] += windows[0].weights[p][i0] * (<double *>plane)[k]
        out[0] = total[0][0][0]
        for k in range(dims):
            for m in range(-1, dims):
                order[0] = order[1] = order[2] = 0
                order[k + skip] += 1
                if m >= 0:
                    order[m + skip] += 1
                out[1 + k if m < 0 else 1 + dims + k * dims + m] = total[order[0]][order[1]][order[2]]
        out += shape[1]
    return result


def values_between(nodes, values, points):
    """The first column of `interpolate`. It is several times faster, most of all on points in order."""
    cdef cnp.ndarray u = as_doubles(values), at = as_doubles(points)
    cdef int dims = u.ndim, skip = 3 - dims, k
    cdef Py_ssize_t[3] n
    cdef const double *x[3]
    cdef Window[3] windows
    _axes = by_slot(nodes, u, at, n, x, windows)
    result = cnp.PyArray_EMPTY(1, at.shape, cnp.NPY_DOUBLE, 0)
    cdef const double *row
    cdef double total, along
    cdef Py_ssize_t point, i0, i1, i2
    for k in range(skip, 3):
        windows[k].start = -1
    for point in range(at.shape[0]):
        for k in range(skip, 3):
            weigh_values(&windows[k], x[k], n[k], doubles(at)[point * dims + k - skip])
        total = 0.0
        for i0 in range(windows[0].count):
            for i1 in range(windows[1].count):
                row = doubles(u) + ((windows[0].start + i0) * n[1] + windows[1].start + i1) * n[2] + windows[2].start
                along = 0.0
                for i2 in range(windows[2].count):
                    along += windows[2].weights[0][i2] * row[i2]
                total += windows[0].weights[0][i0] * windows[1].weights[0][i1] * along
        doubles(result)[point] = total
    return result


cpdef list near_floor(nodes, values, floor, points):
    """For each row of `points`: 0 if no node around it lies on the floor, 2 if all do, and else 1.

    A floor of zero does not count, since the solution only underflows towards it.
    """
    cdef cnp.ndarray u = as_doubles(values), at = as_doubles(points)
    cdef const double *low = checked(floor, "floor", u.ndim, u.shape, False)
    cdef Py_ssize_t[3] n
    cdef const double *x[3]
    cdef Window[3] windows
    _axes = by_slot(nodes, u, at, n, x, windows)
    cdef int dims = u.ndim, k
    cdef Py_ssize_t point, i0, i1, i, row, resting, count
    result = []
    for point in range(at.shape[0]):
        for k in range(3 - dims, 3):
            place_window(&windows[k], x[k], n[k], doubles(at)[point * dims + k + dims - 3])
        resting, count = 0, windows[0].count * windows[1].count * windows[2].count
        for i0 in range(windows[0].start, windows[0].start + windows[0].count):
            for i1 in range(windows[1].start, windows[1].start + windows[1].count):
                row = (i0 * n[1] + i1) * n[2] + windows[2].start
                for i in range(row, row + windows[2].count):
                    resting += doubles(u)[i] <= low[i] != 0
        result.append((resting > 0) + (resting == count))
    return result


cpdef double peak(values) except? -1:
    """The largest magnitude; NaN if any value is."""
    cdef cnp.ndarray array = as_doubles(values)
    return fdk_peak(lanes_within(4), doubles(array), cnp.PyArray_SIZE(array))
