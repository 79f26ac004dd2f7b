"""The compiled half of `Operator`: turns coefficients into a stencil, and has the methods that every step calls."""

cimport numpy as cnp

import numpy as np

from fdkit.core.arrays cimport as_doubles, doubles
from fdkit.core.differences cimport axis_bands, slope_bands

cnp.import_array()


cdef bint varies_along_only(field, int axis):
    if not cnp.PyArray_Check(field) or cnp.PyArray_SIZE(field) == 1:
        return True
    return axis < cnp.PyArray_NDIM(field) and cnp.PyArray_SIZE(field) == cnp.PyArray_DIM(field, axis)


cdef void scale_bands(cnp.ndarray bands, cnp.ndarray factor):
    cdef Py_ssize_t n = bands.shape[1], stride = cnp.PyArray_SIZE(factor) > 1, i, row
    if stride and cnp.PyArray_SIZE(factor) != n:
        raise ValueError(f"a cross coefficient of shape {(<object>factor).shape} does not fit an axis of {n} nodes")
    for row in range(3):
        for i in range(n):
            doubles(bands)[row * n + i] *= doubles(factor)[i * stride]


cdef class Discretisation(Stencil):
    """A stencil that knows its nodes, its coefficients, its floor and its source."""

    def __init__(self, nodes, coefficients, differences, pinned, int threads):
        self.set_up(nodes, coefficients, differences, pinned, threads)

    cdef void set_up(self, nodes, coefficients, differences, pinned, int threads):
        self.lay_out(tuple([len(x) for x in nodes]), pinned, threads)
        self.nodes, self.faces = nodes, pinned
        self.forward_drift, self.forward_cross, self.cross_on_boundary = differences
        self._assemble(coefficients)

    @property
    def pinned(self):
        """A (low, high) pair for each axis: the faces on which A's rows are zero, so that values there stay."""
        return self.faces or ((False, False),) * self.dims

    def derivative(self, u, out=None, double w=1.0):
        """out = w·(A u + source), which is w·u_τ."""
        cdef double[4] weights = [w, w, w, w]
        out = self.apply_checked(weights, u, out, None)
        return out if self.source is None else self.combine(out, 1.0, out, w, self.source)

    def solve_above(self, double w, b, out, double when=1.0):
        """In one dimension, solve (I − w·A) out = b wherever that keeps `out` above the floor. `out` may be b.

        The free boundary is placed within its cell, not on a node. A floor can move, so a stage that ends inside the
        step says `when`, as a fraction of the step.
        """
        if self.floor is None:
            return self.solve_axis(0, w, b, out)
        if self.floor_solver is None:
            self.floor_solver = FloorSolver(self.size)
        floor = self.floor
        if when != 1 and self.floor_before is not None:
            floor = self.combine(self.scratch("stage floor"), when, floor, 1 - when, self.floor_before)
        return self.floor_solver.solve(self, w, b, floor, out, True)

    cpdef _assemble(self, coefficients):
        self.coefficients = coefficients
        diffusion, drift, reaction, cross = coefficients
        cdef int home = self.reaction_axis(diffusion, drift, reaction), k, m
        cdef const int *pinned
        for k in range(self.dims):
            pinned = self.data.pinned[self.slot_of(k)]
            self._set_axis(k, axis_bands(
                self.nodes[k], k, self.shape, diffusion[k], drift[k], reaction if home in (-1, k) else 0.0,
                1.0 / self.dims if home < 0 else 1.0, self.forward_drift, pinned[0], pinned[1],
            ))
        for m in range(1, self.dims):
            for k in range(m):
                if cross and (k, m) in cross:
                    self.assemble_cross(k, m, cross[k, m])
                else:
                    self._set_cross(k, m, None, None)

    cdef int reaction_axis(self, diffusion, drift, reaction) except -2:
        """The one axis along which the reaction varies, if every axis's other terms vary along it only; else -1."""
        cdef int home = -1, k
        if not cnp.PyArray_Check(reaction):
            return -1
        for k in range(self.dims):
            if not (varies_along_only(diffusion[k], k) and varies_along_only(drift[k], k)):
                return -1
            if varies_along_only(reaction, k):
                if home >= 0:
                    return -1
                home = k
        return home

    cdef void assemble_cross(self, int k, int m, factors):
        first = slope_bands(self.nodes[k], self.forward_cross, self.cross_on_boundary)
        second = slope_bands(self.nodes[m], self.forward_cross, self.cross_on_boundary)
        scale = None
        for factor in factors:
            factor = as_doubles(factor)
            if varies_along_only(factor, k):
                scale_bands(first, factor)
            elif varies_along_only(factor, m):
                scale_bands(second, factor)
            else:
                scale = (np.ones(self.shape) if scale is None else scale) * factor
        self._set_cross(k, m, first, second, scale)
