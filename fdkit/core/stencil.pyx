"""A difference operator on a grid of one to three dimensions, split by axis."""

cimport numpy as cnp
from cython.parallel cimport prange
from libc.math cimport NAN
from libc.string cimport memset

import numpy as np

from fdkit.core.arrays cimport as_doubles, checked, doubles, empty, on_cache_line, overlap
from fdkit.core.machine cimport fdk_flush_subnormals, fdk_restore_subnormals, lanes_within, threads_for
from fdkit.core.tridiagonal cimport factor_lines, prepare_lines, solve_lines, work_for_lines

cnp.import_array()

cdef extern from * nogil:
    """
    #define FDK_KERNELS "stencil_lanes.h"
    #include "lanes.h"
    #define fdk_apply(lanes, ...) FDK_PICK(apply, lanes)(__VA_ARGS__)
    #define fdk_combine(lanes, ...) FDK_PICK(combine, lanes)(__VA_ARGS__)
    """
    void fdk_apply(int, const fdk_stencil *, const double *weights, const double *u, const double *add, double *out,
                   Py_ssize_t begin, Py_ssize_t end)
    void fdk_combine(int, int count, const double *weights, const double **arrays, double *out,
                     Py_ssize_t begin, Py_ssize_t end)


cdef void apply_rows(const fdk_stencil *s, int lanes, const double *weights, const double *u, const double *add,
                     double *out, Py_ssize_t share, Py_ssize_t shares) noexcept nogil:
    cdef Py_ssize_t rows = s.n[0] * s.n[1]
    cdef unsigned mode = fdk_flush_subnormals()
    fdk_apply(lanes, s, weights, u, add, out, rows * share // shares, rows * (share + 1) // shares)
    fdk_restore_subnormals(mode)


cdef void combine_entries(int lanes, int count, const double *weights, const double **arrays, double *out,
                          Py_ssize_t size, Py_ssize_t share, Py_ssize_t shares) noexcept nogil:
    cdef Py_ssize_t end = size if share == shares - 1 else size * (share + 1) // shares & ~7
    cdef unsigned mode = fdk_flush_subnormals()
    fdk_combine(lanes, count, weights, arrays, out, size * share // shares & ~7, end)
    fdk_restore_subnormals(mode)


cdef object point_at(fdk_bands *bands, object values, int dims, const cnp.npy_intp *extent):
    """Three bands over a whole grid, or over one axis."""
    cdef cnp.ndarray array = as_doubles(values)
    cdef cnp.npy_intp[4] shape
    cdef int k
    shape[0] = 3
    for k in range(dims):
        shape[k + 1] = extent[k]
    cdef double *data = checked(array, "bands", dims + 1, shape, False)
    cdef Py_ssize_t size = cnp.PyArray_SIZE(array) // 3
    bands[0] = fdk_bands(data, data + size, data + 2 * size, dims > 1)
    return array


cdef inline object readable(object array):
    """NumPy and SciPy may hand a scheme its values in another order, as after `moveaxis`."""
    if cnp.PyArray_Check(array) and not cnp.PyArray_IS_C_CONTIGUOUS(<cnp.ndarray>array):
        return np.ascontiguousarray(array)
    return array


cdef class Stencil:
    """A = A_0 + … + A_{dims-1} + cross terms, where each A_k is tridiagonal along axis k.

    Methods write into the caller's arrays, which are C-contiguous float64 of the grid's shape, and return them.
    The rows of A are zero on the faces that `pinned` marks, a (low, high) pair for each axis, so that every method
    leaves the values there as they are. One stencil serves one thread of Python at a time.
    """

    def __init__(self, shape, pinned=None, int threads=0):
        self.lay_out(tuple(shape), pinned, threads)

    cdef void lay_out(self, tuple shape, object pinned, int threads):
        self.shape, self.dims = shape, len(shape)
        memset(&self.data, 0, sizeof(fdk_stencil))
        self.data.dims = self.dims
        self.bands_kept, self.factors_kept, self.cross_kept = [None] * 3, [None] * 3, [None] * 3
        self.named, self.size, self.held_count = {}, 1, 0
        cdef int axis, slot
        for slot in range(3):
            axis = slot - (3 - self.dims)
            self.data.n[slot] = 1 if axis < 0 else shape[axis]
            if not 1 <= self.dims <= 3 or (axis >= 0 and self.data.n[slot] < 2):
                raise ValueError(f"shape must have one to three axes of at least two nodes, not {shape}")
            self.lines[slot].n = 0
            self.size *= self.data.n[slot]
            if axis >= 0:
                self.extent[axis] = self.data.n[slot]
        # One line is solved a node at a time, and the widest vectors would only slow the processor's clock.
        self.lanes = lanes_within(self.data.n[2] - 1 if self.dims > 1 else min(self.data.n[2] - 1, 4))
        self.threads = threads_for(self.size, threads) if self.dims > 1 else 1
        if pinned is not None:
            for axis, (low, high) in enumerate(pinned):
                slot = self.slot_of(axis)
                self.data.pinned[slot][0], self.data.pinned[slot][1] = low, high
            self.list_held()

    cdef void list_held(self):
        cdef Py_ssize_t free = 1, row, i
        cdef Py_ssize_t *n = self.data.n
        for slot in range(3):
            free *= n[slot] - self.data.pinned[slot][0] - self.data.pinned[slot][1]
        self.held_kept = empty(2 * (self.size - free))
        self.held_values = doubles(self.held_kept)
        self.held = <Py_ssize_t *>(self.held_values + self.size - free)
        for row in range(n[0] * n[1]):
            whole = self.on_face(0, row // n[1]) or self.on_face(1, row % n[1])
            i = 0
            while i < n[2]:
                if whole or self.on_face(2, i):
                    self.held[self.held_count] = row * n[2] + i
                    self.held_count += 1
                i += 1 if whole else n[2] - 1

    cdef inline bint on_face(self, int slot, Py_ssize_t i) noexcept:
        return (i == 0 and self.data.pinned[slot][0]) or (i == self.data.n[slot] - 1 and self.data.pinned[slot][1])

    cpdef _set_axis(self, int axis, cnp.ndarray bands):
        """Set A_axis from lower, diag and upper: shape (3, n) if all lines share them, else (3, *shape)."""
        cdef int slot = self.slot_of(axis)
        cdef bint per_line = bands.ndim > 2
        cdef fdk_lines *lines = &self.lines[slot]
        cdef Py_ssize_t n = self.data.n[slot], inner = 1
        self.bands_kept[slot] = point_at(
            &self.data.axis[slot], bands, self.dims if per_line else 1, &self.extent[0 if per_line else axis]
        )
        if lines.n == 0 or lines.per_line != per_line:
            for later in range(slot + 1, 3):
                inner *= self.data.n[later]
            self.factors_kept[slot] = prepare_lines(lines, self.size // (n * inner), n, inner, per_line)
            if slot == 2 and self.dims > 1:
                self.work_kept = empty(work_for_lines(lines, self.threads) + 8)
                self.work = on_cache_line(self.work_kept)
        self.factored[slot] = NAN
        self.version += 1

    cpdef _set_cross(self, int axis, int other, first, second, scale=None):
        """Set the term scale·(first along axis)(second along other), for axis < other; None removes it."""
        cdef int slot = self.slot_of(axis), other_slot = self.slot_of(other)
        if slot >= other_slot:
            raise ValueError(f"a cross term needs axis < other, not {axis} and {other}")
        cdef fdk_cross *cross = &self.data.cross[slot + other_slot - 1]
        cross.present = False
        if first is not None:
            cross.scale = NULL if scale is None else self.grid_array(scale, "scale", False)
            self.cross_kept[slot + other_slot - 1] = (
                point_at(&cross.first, first, 1, &self.extent[axis]),
                point_at(&cross.second, second, 1, &self.extent[other]),
                scale,
            )
            cross.present = True
        self.version += 1

    def _bands(self, int axis):
        """What `_set_axis` was given."""
        return self.bands_kept[self.slot_of(axis)]

    def _cross_terms(self):
        """What `_set_cross` was given, by pair of axes."""
        cdef int skip = 3 - self.dims
        return {
            (k - skip, m - skip): self.cross_kept[k + m - 1]
            for k, m in ((0, 1), (0, 2), (1, 2)) if self.data.cross[k + m - 1].present
        }

    @property
    def has_cross(self):
        """Whether A has any cross term."""
        return self.data.cross[0].present or self.data.cross[1].present or self.data.cross[2].present

    cdef double *grid_array(self, object array, str name, bint written) except NULL:
        return checked(array, name, self.dims, self.extent, written)

    cdef int slot_of(self, int axis) except -1:
        if not 0 <= axis < self.dims:
            raise ValueError(f"axis must be from 0 to {self.dims - 1}, not {axis}")
        return axis + 3 - self.dims

    cdef void apply_raw(self, const double *weights, const double *u, const double *add, double *out) noexcept nogil:
        """out = add + (weights[slot]·A_slot + weights[3]·cross) u. `add` may be NULL or `out`."""
        cdef Py_ssize_t i
        cdef int share
        for i in range(self.held_count):
            self.held_values[i] = add[self.held[i]] if add else 0.0
        if self.threads == 1:
            apply_rows(&self.data, self.lanes, weights, u, add, out, 0, 1)
        else:
            for share in prange(self.threads, num_threads=self.threads, schedule="static"):
                apply_rows(&self.data, self.lanes, weights, u, add, out, share, self.threads)
        for i in range(self.held_count):
            out[self.held[i]] = self.held_values[i]

    cdef void solve_raw(self, int slot, double weight, const double *b, double *x) noexcept nogil:
        """Solve (I − weight·A_slot) x = b. x may be b."""
        cdef Py_ssize_t i
        if self.factored[slot] != weight:
            factor_lines(&self.lines[slot], &self.data.axis[slot], 1.0, -weight)
            self.factored[slot] = weight
        for i in range(self.held_count):
            self.held_values[i] = b[self.held[i]]
        solve_lines(&self.lines[slot], b, x, self.work, self.threads)
        for i in range(self.held_count):
            x[self.held[i]] = self.held_values[i]

    cdef object apply_checked(self, const double *weights, object u, object out, object add):
        if out is None:
            out = np.empty(self.shape)
        u, add = readable(u), readable(add)
        cdef const double *source = self.grid_array(u, "u", False)
        cdef const double *base = NULL if add is None else self.grid_array(add, "add", False)
        cdef double *target = self.grid_array(out, "out", True)
        if overlap(source, target, self.size):
            raise ValueError("out must be another array than u")
        if base != NULL and base != target and overlap(base, target, self.size):
            raise ValueError("out must be add itself, or not overlap it")
        if self.lines[2].n == 0:
            raise ValueError("the stencil has no coefficients yet")
        if self.size < RELEASE_GIL_FROM:
            self.apply_raw(weights, source, base, target)
        else:
            with nogil:
                self.apply_raw(weights, source, base, target)
        return out

    cdef object solve_checked(self, int first, int last, double weight, object b, object out):
        if out is None:
            out = np.empty(self.shape)
        b = readable(b)
        cdef const double *source = self.grid_array(b, "b", False)
        cdef double *target = self.grid_array(out, "out", True)
        cdef int slot
        if source != target and overlap(source, target, self.size):
            raise ValueError("out must be b itself, or not overlap it")
        for slot in range(first, last + 1):
            if self.lines[slot].n == 0:
                raise ValueError("the stencil has no coefficients yet")
            if self.size < RELEASE_GIL_FROM:
                self.solve_raw(slot, weight, source, target)
            else:
                with nogil:
                    self.solve_raw(slot, weight, source, target)
            source = target
        return out

    def apply(self, u, out=None, double w=1.0, add=None, cross=None):
        """out = add + w·A u. If `cross` is given, it weighs the cross terms in place of w."""
        cdef double[4] weights = [w, w, w, w if cross is None else cross]
        return self.apply_checked(weights, u, out, add)

    def apply_axis(self, int axis, u, out=None, double w=1.0, add=None, double cross=0.0):
        """out = add + w·A_axis u, plus the cross terms weighted by `cross`."""
        cdef double[4] weights = [0.0, 0.0, 0.0, cross]
        weights[self.slot_of(axis)] = w
        return self.apply_checked(weights, u, out, add)

    def apply_cross(self, u, out=None, double w=1.0, add=None):
        """out = add + w·(the cross terms) u."""
        cdef double[4] weights = [0.0, 0.0, 0.0, w]
        return self.apply_checked(weights, u, out, add)

    def solve_axis(self, int axis, double w, b, out=None):
        """Solve (I − w·A_axis) out = b. `out` may be b. The factors are kept while w stays the same."""
        cdef int slot = self.slot_of(axis)
        return self.solve_checked(slot, slot, w, b, out)

    def solve_axes(self, double w, b, out=None):
        """Do `solve_axis` along each axis in turn, from the first. `out` may be b."""
        return self.solve_checked(3 - self.dims, 2, w, b, out)

    def combine(self, out, double a, x, double b=0.0, y=None, double c=0.0, z=None):
        """out = a·x + b·y + c·z in one pass, on all threads. `out` may be any of them."""
        cdef double[3] weights = [a, b, c]
        cdef const double *arrays[3]
        cdef double *target = self.grid_array(out, "out", True)
        cdef int count = 3 if z is not None else 2 if y is not None else 1, share, term
        arrays[0] = self.grid_array(x, "x", False)
        if count > 1:
            arrays[1] = self.grid_array(y, "y", False)
        if count > 2:
            arrays[2] = self.grid_array(z, "z", False)
        for term in range(count):
            if arrays[term] != target and overlap(arrays[term], target, self.size):
                raise ValueError("out must be one of the terms, or overlap none")
        if self.threads > 1:
            for share in prange(self.threads, nogil=True, num_threads=self.threads, schedule="static"):
                combine_entries(self.lanes, count, weights, arrays, target, self.size, share, self.threads)
        elif self.size < RELEASE_GIL_FROM:
            combine_entries(self.lanes, count, weights, arrays, target, self.size, 0, 1)
        else:
            with nogil:
                combine_entries(self.lanes, count, weights, arrays, target, self.size, 0, 1)
        return out

    cpdef scratch(self, str name):
        """The grid-sized array of this name. It starts as zeros, and is kept from step to step."""
        array = self.named.get(name)
        if array is None:
            array = self.named[name] = cnp.PyArray_ZEROS(self.dims, self.extent, cnp.NPY_DOUBLE, 0)
        return array
