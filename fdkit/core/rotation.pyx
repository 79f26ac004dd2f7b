"""Arithmetic for a frame in which ln x = ln centre + axes·y, in two or three dimensions.

NumPy takes longer to begin on a 3 × 3 matrix than these loops take to finish.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, copysign, exp, fabs, hypot, log

from math import prod

from fdkit.core.arrays cimport as_doubles, checked, doubles, empty
from fdkit.core.machine cimport lanes_within

cnp.import_array()

cdef extern from * nogil:
    """
    #define FDK_KERNELS "rotation_lanes.h"
    #include "lanes.h"
    #define fdk_outer(lanes, ...) FDK_PICK(outer, lanes)(__VA_ARGS__)
    """
    void fdk_outer(int, double scale, const double *table, const cnp.npy_intp *n, double *out)

ctypedef double Matrix[3][3]


cdef int load(rows, Matrix matrix) except -1:
    """Read a square matrix, and return its size."""
    cdef int n = len(rows), k, m
    if not 1 <= n <= 3:
        raise ValueError(f"a matrix must have one to three rows, not {n}")
    for k in range(n):
        row = rows[k]
        for m in range(n):
            matrix[k][m] = row[m]
    return n


def product(left, right):
    """The product of two square matrices."""
    cdef Matrix a, b
    cdef int n = load(left, a), k, m
    if load(right, b) != n:
        raise ValueError("the matrices differ in size")
    return [[dot(&a[k][0], &b[0][m], 3, n) for m in range(n)] for k in range(n)]


cdef inline double dot(const double *row, const double *column, int stride, int n) noexcept:
    cdef double total = 0.0
    cdef int k
    for k in range(n):
        total += row[k] * column[k * stride]
    return total


def inverse(rows):
    """The inverse, by cofactors."""
    cdef Matrix a = [[1, 0, 0], [0, 1, 0], [0, 0, 1]], b
    cdef int n = load(rows, a), k, m
    for k in range(3):
        for m in range(3):
            b[m][k] = (a[(k + 1) % 3][(m + 1) % 3] * a[(k + 2) % 3][(m + 2) % 3]
                       - a[(k + 1) % 3][(m + 2) % 3] * a[(k + 2) % 3][(m + 1) % 3])
    cdef double determinant = dot(&a[0][0], &b[0][0], 3, 3)
    return [[b[k][m] / determinant for m in range(n)] for k in range(n)]


def eigen(rows):
    """A symmetric matrix's eigenvalues, from the least, and the matrix of its eigenvectors, by Jacobi's rotations."""
    cdef Matrix a, v = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
    cdef int n = load(rows, a), p, q, k, turned = 1, sweeps = 0
    cdef double ratio, tangent, c, s
    while turned and sweeps < 30:
        turned, sweeps = 0, sweeps + 1
        for q in range(1, n):
            for p in range(q):
                if not a[p][q] * a[p][q] > 1e-34 * fabs(a[p][p] * a[q][q]):
                    continue
                ratio, turned = (a[q][q] - a[p][p]) / (2 * a[p][q]), 1
                tangent = copysign(1.0, ratio) / (fabs(ratio) + hypot(ratio, 1.0))
                c = 1 / hypot(tangent, 1.0)
                s = c * tangent
                a[p][p], a[q][q] = a[p][p] - tangent * a[p][q], a[q][q] + tangent * a[p][q]
                a[p][q] = a[q][p] = 0.0
                for k in range(n):
                    v[k][p], v[k][q] = c * v[k][p] - s * v[k][q], s * v[k][p] + c * v[k][q]
                    if k != p and k != q:
                        a[k][p], a[k][q] = c * a[k][p] - s * a[k][q], s * a[k][p] + c * a[k][q]
                        a[p][k], a[q][k] = a[k][p], a[k][q]
    ranked = sorted([(a[k][k], k) for k in range(n)])
    return [value for value, _ in ranked], [[v[k][<int>index] for _, index in ranked] for k in range(n)]


def coefficients(inverse, diffusion, drift, cross):
    """The diffusion, drift and cross terms in y, from those in x where every x is 1."""
    cdef Matrix b, covariance = [[0, 0, 0], [0, 0, 0], [0, 0, 0]], half
    cdef int n = load(inverse, b), k, m
    cdef double[3] speeds
    cdef double noise = 0.0
    for k in range(n):
        covariance[k][k], speeds[k] = 2 * diffusion[k], drift[k] - diffusion[k]
    for (k, m), factors in cross.items():
        if not 0 <= k < m < n:
            raise ValueError(f"a cross coefficient is for two factors k < l, not {k} and {m}")
        covariance[k][m] = covariance[m][k] = prod(factors)
    for k in range(n):
        for m in range(n):
            half[k][m] = dot(&b[k][0], &covariance[0][m], 3, n)
    for k in range(n):
        for m in range(n):
            covariance[k][m] = dot(&half[k][0], &b[m][0], 1, n)
        noise = max(noise, 1e-9 * covariance[k][k])
    return (
        [max(covariance[k][k], 0.0) / 2 for k in range(n)],
        [dot(&b[k][0], speeds, 1, n) for k in range(n)],
        {(k, m): (covariance[k][m],) for m in range(n) for k in range(m) if fabs(covariance[k][m]) > noise},
    )


def facing(direction):
    """A reflection whose last column lies along this direction."""
    cdef int n = len(direction), k, m
    cdef double[3] mirror = [0.0, 0.0, 0.0]
    if not 1 <= n <= 3:
        raise ValueError(f"a direction must have one to three entries, not {n}")
    for k in range(n):
        mirror[k] = direction[k]
    cdef double length = hypot(hypot(mirror[0], mirror[1]), mirror[2])
    for k in range(n):
        mirror[k] /= length
    mirror[n - 1] += copysign(1.0, mirror[n - 1])
    return [[(k == m) - mirror[k] * mirror[m] / fabs(mirror[n - 1]) for m in range(n)] for k in range(n)]


def face_level_sets(axes, holdings):
    """The reflection after which the last axis crosses the level sets of Σ holding·exp(axes·y) at the origin.

    Also returns how far those turn, in radians per unit of y; infinitely far if there are none.
    """
    cdef Matrix a
    cdef int n = load(axes, a), k, m, i
    cdef double[3] held
    cdef double length = 0.0, most = 0.0, turning, bend
    for k in range(n):
        held[k] = holdings[k]
    slope = [dot(held, &a[0][k], 3, n) for k in range(n)]
    for k in range(n):
        length = hypot(length, slope[k])
    if not length:
        return None, INFINITY
    turn = facing(slope)
    load(product(axes, turn), a)
    for k in range(n - 1):
        turning = 0.0
        for m in range(n):
            bend = 0.0
            for i in range(n):
                bend += held[i] * a[i][k] * a[i][m]
            turning += fabs(bend)
        most = max(most, turning)
    return turn, most / length


def on_mesh(centre, axes, mesh):
    """Each factor at every node of an open mesh, as outer products of exponentials; None if it is no open mesh."""
    cdef Matrix a
    cdef int dims = load(axes, a), k, asset
    cdef cnp.npy_intp[3] n = [1, 1, 1]
    if len(mesh) != dims or dims < 2:
        return None
    for k in range(dims):
        y = mesh[k]
        if not cnp.PyArray_Check(y) or cnp.PyArray_NDIM(y) != dims or cnp.PyArray_SIZE(y) != cnp.PyArray_DIM(y, k):
            return None
        n[k + 3 - dims] = cnp.PyArray_SIZE(y)
    nodes, table = [as_doubles(y) for y in mesh], empty(n[0] + n[1] + n[2])
    cdef double *along
    cdef const double *x
    cdef Py_ssize_t i
    factors = []
    for asset in range(dims):
        along = doubles(table)
        along[0] = 1.0
        along += 3 - dims
        for k in range(dims):
            x = doubles(nodes[k])
            for i in range(n[k + 3 - dims]):
                along[i] = exp(a[asset][k] * x[i])
            along += n[k + 3 - dims]
        values = cnp.PyArray_EMPTY(dims, &n[3 - dims], cnp.NPY_DOUBLE, 0)
        fdk_outer(lanes_within(4), centre[asset], doubles(table), n, doubles(values))
        factors.append(values)
    return factors


cdef cnp.ndarray rows_of(points, int dims):
    cdef cnp.ndarray x = as_doubles(points)
    if x.ndim != 2 or x.shape[1] != dims:
        raise ValueError(f"points must be rows of {dims} factors")
    return x


def coordinates(centre, inverse, points):
    """y for each row of factors."""
    cdef Matrix b
    cdef int dims = load(inverse, b), k
    cdef cnp.ndarray x = rows_of(points, dims), y = cnp.PyArray_EMPTY(2, x.shape, cnp.NPY_DOUBLE, 0)
    cdef double[3] middle, logs
    cdef Py_ssize_t i
    for k in range(dims):
        middle[k] = centre[k]
    for i in range(x.shape[0]):
        for k in range(dims):
            logs[k] = log(doubles(x)[i * dims + k] / middle[k])
        for k in range(dims):
            doubles(y)[i * dims + k] = dot(&b[k][0], logs, 1, dims)
    return y


def derivatives(inverse, points, gradient, hessian):
    """Turn each point's gradient and Hessian by y into those by the factors."""
    cdef Matrix b, half
    cdef int dims = load(inverse, b), k, m
    cdef cnp.ndarray at = rows_of(points, dims)
    cdef cnp.npy_intp[3] shape = [at.shape[0], dims, dims]
    cdef const double *x = doubles(at)
    cdef const double *by_y = checked(gradient, "gradient", 2, shape, False)
    cdef const double *by_yy = checked(hessian, "hessian", 3, shape, False)
    deltas, gammas = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0), cnp.PyArray_EMPTY(3, shape, cnp.NPY_DOUBLE, 0)
    cdef double *delta = doubles(deltas)
    cdef double *gamma = doubles(gammas)
    cdef double by_log, curvature
    for _ in range(shape[0]):
        for k in range(dims):
            for m in range(dims):
                half[m][k] = dot(by_yy + k * dims, &b[0][m], 3, dims)
        for k in range(dims):
            by_log = dot(by_y, &b[0][k], 3, dims)
            delta[k] = by_log / x[k]
            for m in range(k + 1):
                curvature = dot(&half[m][0], &b[0][k], 3, dims) - (by_log if m == k else 0.0)
                gamma[k * dims + m] = gamma[m * dims + k] = curvature / (x[k] * x[m])
        x, by_y, delta = x + dims, by_y + dims, delta + dims
        by_yy, gamma = by_yy + dims * dims, gamma + dims * dims
    return deltas, gammas
