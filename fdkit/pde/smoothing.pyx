"""Turns a function with kinks and jumps into grid values whose error is a smooth function of the spacing.

Each node gets the function's hat-weighted average. Extrapolation depends on it: with values sampled at the nodes,
the error depends on where each kink happens to fall in its cell.
"""

cimport cython
cimport numpy as cnp

from fdkit.core.averaging cimport HatRule
from fdkit.pde.grid cimport Grid, full_factors, open_mesh

from fdkit.pde.breaks import average_sheared, average_split_lines, gauss, mend_jumps
from fdkit.pde.memory import keep_freed_memory

cnp.import_array()

# Points evaluated at once: few enough that the function's temporaries stay in cache.
cdef Py_ssize_t SLAB = 15_000
# Gauss points per cell, by the grid's dimensions and how many of them are smoothed.
cdef dict ORDERS = {1: (0, 24), 2: (0, 24, 4), 3: (0, 10, 4, 3)}


def smoothed(Grid grid not None, function, double time, breaks, int reads=3):
    """The function's averages around the nodes; along an axis that the grid does not smooth, its samples.

    It is given every factor, but `reads` only that many.
    """
    cdef int dims = len(grid.nodes), smooths = 0, axis
    for axis in range(dims):
        smooths += <bint>grid.smooths[axis]
    if not smooths:
        return grid.sample(function, time)
    frame, levels = grid.frame, breaks.levels
    if smooths == dims == 2 and frame.sheared and breaks.complete and len(levels) == 1:
        return average_sheared(grid, function, time, levels[0])
    cdef bint aligned = frame.aligned or frame.aligned_at(time)
    cdef bint exact = breaks.complete and (aligned or not any(levels))
    cdef Smoothing job = Smoothing.__new__(Smoothing)
    job.grid, job.function, job.time, job.rules, job.points = grid, function, time, [None] * dims, list(grid.nodes)
    job.jumps = breaks.jumps and not exact
    job.hinged = smooths == 1 and breaks.weights and not frame.aligned
    # An unsplit kink costs accuracy, less so in more dimensions, where its errors average out along it.
    unit = gauss(2 if job.hinged or (grid.alone and smooths > 1) else 3 if exact else ORDERS[dims][smooths])
    cdef HatRule rule
    cdef bint one_line = reads == 1 and dims == 2 and aligned and grid.smooths[0] and not job.jumps
    if one_line:
        job.points[1] = grid.nodes[1][:1]
    for axis in range(1 if one_line else dims):
        if grid.smooths[axis]:
            cuts = [frame.level(axis, level, time) for level in levels[axis]] if aligned and axis < len(levels) else []
            cuts.sort()
            job.rules[axis] = rule = HatRule(grid.nodes[axis], cuts, unit[0], unit[1])
            job.points[axis] = rule.points
    if one_line:
        values = rule.average(job.lines(job.points), 0)
        rule.recentre(values, 0)
        return values.repeat(grid.shape[1], 1)
    values = job.lines(job.points) if dims == 1 else job.slabs()
    for axis, rule in enumerate(job.rules):
        if rule is not None:
            rule.recentre(values, axis)
    return values


@cython.final
cdef class Smoothing:
    """Each axis has a rule and its points; or None and its nodes, if it is not smoothed."""

    cdef Grid grid
    cdef object function
    cdef double time
    cdef list rules, points
    cdef bint jumps, hinged  # what is mended afterwards

    cdef slabs(self):
        cdef HatRule outer = self.rules[0], middle = self.rules[1] if len(self.rules) == 3 else None
        cdef Py_ssize_t rows = len(self.points[0]), across = 1, first = 0
        for points in self.points[1:]:
            across *= len(points)
        cdef Py_ssize_t thickness = max(1, (8 * SLAB if self.jumps else SLAB) // across)
        keep_freed_memory(16 * thickness * across)
        cdef cnp.npy_intp[3] shape
        for axis in range(len(self.rules)):
            shape[axis] = self.grid.shape[axis]
        values = cnp.PyArray_ZEROS(len(self.rules), shape, cnp.NPY_DOUBLE, 0)
        while first < rows:
            slab = self.lines([self.points[0][first:first + thickness], *self.points[1:]])
            if middle is not None:
                slab = middle.average(slab, 1)
            if outer is not None:
                outer.average(slab, 0, values, first)
            else:
                values[first:first + thickness] = slab
            first += thickness
        return values

    cdef lines(self, list points):
        """Average along the last axis, at these points of the others."""
        cdef int last = len(points) - 1
        cdef HatRule rule = self.rules[last]
        frame = self.grid.frame
        if last and rule is not None and frame.thin:
            return average_split_lines(self.grid, self.function, self.time, points[:last])
        samples = self.function(*full_factors(frame, open_mesh(points), tuple([len(x) for x in points]), self.time))
        if rule is None:
            return samples
        averages = rule.average(samples, last)
        if self.jumps:
            mend_jumps(self.grid, self.function, self.time, rule, points, samples, averages)
        elif self.hinged:
            rule.correct_for_hinges(averages, samples)
        return averages
