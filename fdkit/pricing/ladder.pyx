"""Solves on ever finer grids until the extrapolated value meets the tolerance."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from time import perf_counter

from fdkit.core.arrays cimport as_doubles, doubles
from fdkit.pde.solution cimport Reading, read
from fdkit.pricing.extrapolation cimport Accuracy, tail
from fdkit.pricing.solver cimport Resolution, Solver

from fdkit.errors import SolveError
from fdkit.pricing import limits
from fdkit.pricing.extrapolation import RUNGS, reach_for
from fdkit.pricing.result import Rung
from fdkit.pricing.solution import Solution

cnp.import_array()

# The share of the tolerance that cutting off the domain is planned to take.
TAIL_SHARE = 0.03
# The largest multiple at which the ladder starts afresh after a blow-up.
cdef Py_ssize_t MOST_SKIPPED = 16


cdef cnp.ndarray as_row(values):
    cdef cnp.npy_intp[2] shape = [1, len(values)]
    row = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
    for k in range(shape[1]):
        doubles(row)[k] = values[k]
    return row


@cython.final
cdef class Ladder:
    """The solves of one plan, read at today's spot. Only the last few grids are kept."""

    cdef readonly Solver plan
    cdef readonly cnp.ndarray state
    cdef readonly list rungs, multiples, resolutions, solves, readings
    cdef cnp.ndarray point
    cdef double bias
    cdef Accuracy accuracy

    def __init__(self, Solver plan not None):
        self.plan, self.state = plan, as_row(plan.model.state(plan.spot))
        self.point = as_doubles(plan.frame.coordinates(self.state, 0.0))
        self.rungs, self.multiples, self.resolutions, self.solves, self.readings = [], [], [], [], []
        for bias in plan.claim.biases:
            self.bias += bias(self.state).item()
        open_ends, widths = [], []
        for axis, request in enumerate(plan.requests):
            extent, today = request.extent, self.point.item(axis)
            widths.append(plan.spreads[axis] if plan.spreads else extent.spread)
            for end, is_fixed in zip((extent.low, extent.high), request.fixed):
                if extent.diffuses and not is_fixed and end != today:
                    open_ends.append((axis, extent.scale, today, end))
        self.accuracy = Accuracy(
            self.multiples, plan.irregular, plan.claim.size, self.bias, plan.reach, open_ends, widths, 0.0,
            plan.claim.quartic, plan.caution,
        )

    cpdef add(self, Resolution resolution, multiple=0):
        """Solve one more grid."""
        if len(self.solves) == RUNGS:
            del self.solves[0]
        solve = self.plan.solve(resolution)
        cdef Reading reading = read(solve.layers[0.0], self.point)
        self.solves.append(solve)
        self.readings.append(reading)
        self.resolutions.append(resolution)
        self.multiples.append(multiple)
        self.rungs.append(tuple.__new__(Rung, (resolution.shape, resolution.steps, doubles(reading.jets)[0])))
        # A residual is a mean over the grid, so the margin allows for its crowding near the spot.
        self.accuracy.unsolved = 10 * solve.residuals

    cdef double error(self) except? -1:
        """The error of the extrapolated value."""
        finest = self.solves[len(self.solves) - 1]
        return self.accuracy.error(self.readings, finest.grid, finest.layers[0.0], self.point, self.bias)

    cdef double value(self) except? -1:
        """The extrapolated value."""
        cdef double[13] jet
        self.accuracy.extrapolate(self.readings, 0, jet)
        return jet[0]

    def solution(self):
        """The solution, extrapolated unless there is one grid only."""
        accuracy = self.accuracy if len(self.solves) > 1 else None
        return Solution(self.plan.model, self.solves, accuracy, 0.0, self.plan.claim.biases)


cdef Py_ssize_t first_multiple(Solver plan, tolerance) except -1:
    """Multiples count the axes' coarsest cells, usually eight."""
    # From about the usual tolerance on, the ladder would not end on its coarsest grids, and so starts above them.
    cdef double size = plan.claim.size
    cdef bint tight = tolerance.target(0.1 * size, size) < 2e-5 * size
    if len(plan.axes) == 1:
        return 5 if tight and plan.claim.floored else 4
    return 3 if tight else 2


cdef Py_ssize_t next_multiple(Py_ssize_t multiple, int dims) noexcept:
    """In one dimension a solve costs little more than its set-up, so the ladder doubles. In more it takes two rungs."""
    return 2 * multiple if dims == 1 else multiple * 4 // 3 if multiple % 3 == 0 else multiple * 3 // 2


def climb(Solver plan not None, tolerance, double deadline):
    """Refine until the error meets the tolerance, or something stands in the way.

    Returns the ladder, the error, its target, and why it is above that, if it is.
    """
    cdef Ladder ladder = Ladder(plan)
    cdef Resolution resolution
    cdef int dims = len(plan.axes)
    cdef Py_ssize_t multiple = 0
    cdef double error = INFINITY, target = 0.0, pace = 0.0, size = plan.claim.size, work, started, value, scale, cut_off
    errors = []
    while True:
        multiple = next_multiple(multiple, dims) if multiple else plan.start or first_multiple(plan, tolerance)
        resolution = plan.rung(multiple)
        work, started = resolution.nodes * (resolution.steps + 1), perf_counter()
        if errors:
            if resolution.excess() or resolution.nodes > limits.MOST_LADDER_NODES:
                return ladder, error, target, "a finer grid would pass the limits on size"
            if started + 1.15 * pace * work > deadline:
                return ladder, error, target, "a finer grid would not finish within max_seconds"
        elif excess := resolution.excess():
            raise ValueError(excess)
        try:
            ladder.add(resolution, multiple)
        except SolveError:
            # A coarse grid may be too coarse for a strong drift. A scheme that the user chose gets no second chance.
            if errors or plan.method.scheme or multiple > MOST_SKIPPED:
                raise
            ladder = Ladder(plan)
            continue
        if len(ladder.rungs) < 3 or (error := ladder.error()) == INFINITY:
            continue

        value = ladder.value()
        target = tolerance.target(value, size)
        if error <= target:
            return ladder, error, target, ""
        pace = (perf_counter() - started) / work
        if ladder.bias > max(0.8 * target, error / 3) and (exact := plan.claim.exact()) is not plan.claim:
            return climb(plan.again(exact, plan.reach), tolerance, deadline)
        # The first reach rested on a guess at the value. A value far below the guess needs a wider domain.
        scale = max(size, fabs(value))
        cut_off = tail(plan.reach, dims) * scale
        if plan.cramped:
            if cut_off > max(0.9 * target, error / 2):
                return ladder, error, target, "the grid's low or high is too close to the spot"
        elif cut_off > 0.2 * tolerance.target(fabs(value) + error / 2, size):
            reach = reach_for(TAIL_SHARE * target / scale, dims)
            if reach > plan.reach + 0.1:
                return climb(plan.again(plan.claim, reach), tolerance, deadline)
        errors.append(error)
        stalled = len(errors) > 3 and error > errors[len(errors) - 4] / 2
        if error < (1e-9 if stalled else 1e-14) * scale:
            return ladder, error, target, "rounding errors have taken over"
