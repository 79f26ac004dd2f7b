"""The Thomas algorithm: one system, or every line along an axis of an array."""

cimport numpy as cnp
from cython.parallel cimport prange
from libc.math cimport isfinite

import math

import numpy as np

from fdkit.core.arrays cimport as_doubles, checked, doubles, empty, on_cache_line, overlap, zeros
from fdkit.core.machine cimport (
    FDK_MOST_LANES, fdk_flush_subnormals, fdk_restore_subnormals, lanes_within, threads_for,
)

cnp.import_array()

cdef extern from * nogil:
    """
    #define FDK_KERNELS "tridiagonal_lanes.h"
    #include "lanes.h"
    #define fdk_factor(lanes, ...) FDK_PICK(factor, lanes)(__VA_ARGS__)
    #define fdk_single(lanes, ...) FDK_PICK(solve_single, lanes)(__VA_ARGS__)
    #define fdk_contiguous(lanes, ...) FDK_PICK(solve_contiguous, lanes)(__VA_ARGS__)
    #define fdk_strided(lanes, ...) FDK_PICK(solve_strided, lanes)(__VA_ARGS__)
    """
    void fdk_factor(int, const fdk_lines *, const fdk_bands *, double shift, double weight)
    void fdk_single(int, const fdk_lines *, const double *b, double *x)
    void fdk_contiguous(int, const fdk_lines *, const double *b, double *x, double *work, Py_ssize_t, Py_ssize_t)
    void fdk_strided(int, const fdk_lines *, const double *b, double *x, Py_ssize_t first, Py_ssize_t width)

# Strided lines are solved in strips of this many, so that the back substitution finds them in cache.
cdef Py_ssize_t STRIP = 1024


cdef int thomas_solve(Py_ssize_t n, const double *lower, const double *diag, const double *upper,
                      const double *rhs, double *x, double *work) noexcept nogil:
    """Solve one system; return 0, or the 1-based row of a zero pivot.

    Every array has n entries; lower[0] and upper[n - 1] are not read. x may be rhs.
    """
    cdef Py_ssize_t i
    cdef double pivot
    for i in range(n):
        pivot = diag[i] - (lower[i] * work[i - 1] if i else 0.0)
        if pivot == 0.0 or not isfinite(pivot):
            return <int>(i + 1)
        work[i] = upper[i] / pivot if i < n - 1 else 0.0
        x[i] = (rhs[i] - (lower[i] * x[i - 1] if i else 0.0)) / pivot
    for i in range(n - 2, -1, -1):
        x[i] -= work[i] * x[i + 1]
    return 0


cdef void shape_lines(fdk_lines *lines, Py_ssize_t outer, Py_ssize_t n, Py_ssize_t inner) noexcept nogil:
    lines.outer, lines.n, lines.inner = outer, n, inner
    lines.lanes = lanes_within(inner if inner > 1 else n if outer > 1 else min(n, 4))


cdef object prepare_lines(fdk_lines *lines, Py_ssize_t outer, Py_ssize_t n, Py_ssize_t inner, bint per_line):
    """Set up `lines` for an (outer, n, inner) array. Returns the array that owns the factors."""
    shape_lines(lines, outer, n, inner)
    lines.per_line = per_line and outer * inner > 1
    cdef Py_ssize_t size = n
    if lines.per_line:
        size *= outer * inner if inner > 1 else outer + FDK_MOST_LANES
    size += -size & 7
    owner = empty(3 * size + 8)
    lines.l = on_cache_line(owner)  # no-cython-lint
    lines.p = lines.l + size
    lines.c = lines.p + size
    return owner


cdef void factor_lines(const fdk_lines *lines, const fdk_bands *bands, double shift, double weight) noexcept nogil:
    """Factorise shift·I + weight·bands."""
    fdk_factor(lines.lanes, lines, bands, shift, weight)


cdef Py_ssize_t work_for_lines(const fdk_lines *lines, int threads) noexcept nogil:
    return threads * lines.n * FDK_MOST_LANES if lines.inner == 1 and lines.outer > 1 else 0


cdef void solve_share(const fdk_lines *f, const double *b, double *x, double *work,
                      Py_ssize_t share, Py_ssize_t shares) noexcept nogil:
    cdef Py_ssize_t units, unit, strips, first, end
    cdef unsigned mode = fdk_flush_subnormals()
    if f.inner > 1:
        strips = max((f.inner + STRIP // 2) // STRIP, 1)
        if f.outer < shares:
            strips = max(1, min((strips + shares - 1) // shares * shares, f.inner // (2 * FDK_MOST_LANES)))
        units = f.outer * strips
        for unit in range(units * share // shares, units * (share + 1) // shares):
            first = f.inner * (unit % strips) // strips & ~7
            end = f.inner if unit % strips == strips - 1 else f.inner * (unit % strips + 1) // strips & ~7
            fdk_strided(f.lanes, f, b, x, unit // strips * f.n * f.inner + first, end - first)
    elif f.outer > 1:
        units = (f.outer + f.lanes - 1) // f.lanes
        fdk_contiguous(f.lanes, f, b, x, work + share * f.n * FDK_MOST_LANES,
                       units * share // shares, units * (share + 1) // shares)
    elif share == 0:
        fdk_single(f.lanes, f, b, x)
    fdk_restore_subnormals(mode)


cdef void solve_lines(const fdk_lines *lines, const double *b, double *x, double *work, int threads) noexcept nogil:
    """Solve every line. x may be b; `work` has the size that `work_for_lines` gives."""
    cdef int share
    if threads == 1:
        solve_share(lines, b, x, work, 0, 1)
    else:
        for share in prange(threads, num_threads=threads, schedule="static"):
            solve_share(lines, b, x, work, share, threads)


cdef cnp.ndarray real_array(values, str name):
    try:
        return as_doubles(values)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of real numbers") from None


cdef class Tridiagonal:
    """A tridiagonal matrix, factorised once for any number of solves.

    `diag` has n entries. `lower` and `upper` have n - 1, or n with the entry outside the matrix ignored. There is
    no pivoting, so the matrix should be diagonally dominant; a zero pivot is a `ValueError`.
    """

    cdef fdk_lines lines
    cdef object factors

    def __init__(self, lower, diag, upper):
        lower, diag, upper = real_array(lower, "lower"), real_array(diag, "diag"), real_array(upper, "upper")
        if diag.ndim != 1 or diag.size == 0:
            raise ValueError(f"diag must be one-dimensional and not empty, but has shape {diag.shape}")
        cdef Py_ssize_t n = diag.size
        for name, band in (("lower", lower), ("upper", upper)):
            if band.shape not in ((n,), (n - 1,)):
                raise ValueError(f"{name} must have {n - 1} or {n} entries, but has shape {band.shape}")
        lower, upper = np.append(0.0, lower[lower.size - (n - 1):]), np.append(upper[:n - 1], 0.0)
        if not np.isfinite([lower, diag, upper]).all():
            raise ValueError("lower, diag and upper must be finite")
        cdef fdk_bands bands = fdk_bands(doubles(lower), doubles(diag), doubles(upper), 0)
        self.factors = prepare_lines(&self.lines, 1, n, 1, False)
        factor_lines(&self.lines, &bands, 0.0, 1.0)
        cdef Py_ssize_t i
        for i in range(n):
            if not isfinite(self.lines.p[i]):
                raise ValueError(f"the matrix has a zero pivot in row {i}: it is singular, or needs pivoting")

    def solve(self, rhs, int axis=-1, out=None, int threads=0):
        """Solve along one axis of `rhs`, for all its lines. `out` may be `rhs`; `threads` is a cap, 0 for none."""
        cdef cnp.ndarray b = real_array(rhs, "rhs")
        shape = (<object>b).shape
        if not -len(shape) <= axis < len(shape):
            raise ValueError(f"axis {axis} is out of range for rhs of shape {shape}")
        axis = axis + len(shape) if axis < 0 else axis
        if shape[axis] != self.lines.n:
            raise ValueError(f"rhs has {shape[axis]} entries along axis {axis}, but the matrix has {self.lines.n} rows")
        if out is None:
            out = np.empty(shape)
        cdef double *x = checked(out, "out", b.ndim, b.shape, True)
        cdef Py_ssize_t size = cnp.PyArray_SIZE(b)
        if size == 0:
            return out
        if x != doubles(b) and overlap(x, doubles(b), size):
            b = b.copy()
        cdef fdk_lines lines = self.lines
        shape_lines(&lines, math.prod(shape[:axis]), lines.n, math.prod(shape[axis + 1:]))
        threads = threads_for(size, threads)
        owner = zeros(work_for_lines(&lines, threads) + 8)
        cdef double *work = on_cache_line(owner)
        cdef const double *source = doubles(b)
        with nogil:
            solve_lines(&lines, source, x, work, threads)
        return out


def thomas(lower, diag, upper, rhs, int axis=-1):
    """Solve a tridiagonal system along one axis of `rhs`. `Tridiagonal` keeps the factors for further solves."""
    return Tridiagonal(lower, diag, upper).solve(rhs, axis)
