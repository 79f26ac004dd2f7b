"""The one time loop."""

cimport cython
from libc.math cimport INFINITY, ceil, isnan

from collections import namedtuple

import numpy as np

from fdkit.core.interpolation cimport peak
from fdkit.pde.discretisation cimport Discretisation
from fdkit.pde.timetable cimport Leg

from fdkit.errors import SolveError
from fdkit.pde.frames import Frame
from fdkit.pde.operator import Operator
from fdkit.pde.scheme import Scheme, blame, checked_values, step_limit, with_floor

cdef enum:
    # Node-steps between two calls of `tick`: some tens of milliseconds.
    BATCH = 4_000_000
    STEPS_BETWEEN_CHECKS = 100

Region = namedtuple("Region", ["axis", "low", "high", "inside", "otherwise"], defaults=[True, 0.0], module=__name__)
Region.__doc__ = """The points strictly between two coordinates of one axis; or, if not `inside`, all the others.

A layer with a region is read only there, and counts as the constant `otherwise` elsewhere.
"""


@cython.auto_pickle(False)
cdef class Layer:
    """One array of values that obeys the equation between dates. The solution is the weighted sum of the layers.

    The values on a `pinned` face stay as they are, and hold beyond it too. `before_step(layer, time)` may set
    those values and the `floor` for the step that ends at `time`; `after_step` may look at its outcome.
    """

    def __init__(self, Grid grid not None, values, double weight=1.0, pinned=None, floor=None, region=None):
        self.grid, self.values, self.weight = grid, values, weight
        self.pinned, self.floor, self.region = pinned, floor, region

    def frozen(self):
        """A copy of the data alone, which later steps leave untouched."""
        floor = None if self.floor is None else self.floor.copy()
        return Layer(self.grid, self.values.copy(), self.weight, self.pinned, floor, self.region)

    def __getstate__(self):
        return None, {name: getattr(self, name) for name in ("grid", "values", "weight", "pinned", "floor", "region")}

    def __setstate__(self, state):
        for name, value in state[1].items():
            setattr(self, name, value)


cdef coefficients_on(Grid grid, equation, double start, double end):
    if type(grid.frame) is Frame:
        return equation.coefficients(grid.mesh, start, end)
    return grid.frame.coefficients(equation, grid.mesh, start, end)


@cython.final
cdef class Stepping:
    """How to step. Values beyond all reason for a problem of this `size` are an error; None lets them be."""

    cdef object scheme, differences, size
    cdef bint damping, limited
    cdef int threads

    def __init__(self, scheme, differences, bint damping=True, int threads=0, size=0.0):
        self.scheme, self.differences, self.damping = scheme, differences, damping
        self.threads, self.size = threads, size
        self.limited = type(scheme).largest_step is not Scheme.largest_step

    cpdef Discretisation operator_for(self, Layer layer, equation, double start, double end):
        """A new operator for a layer, with the coefficients of the times from `start` to `end`."""
        cdef Grid grid = layer.grid
        cdef Discretisation op = Operator.__new__(Operator)
        op.set_up(grid.nodes, coefficients_on(grid, equation, start, end), self.differences, layer.pinned, self.threads)
        return op


def march(list layers not None, equation, legs, Stepping stepping not None, on_date, tick=None):
    """Step the layers back through the legs, in place. Afterwards they hold data only.

    `on_date(time, layers)` is called at the end of each leg, and may change, add or remove layers.
    `tick(time)` is called now and then, and may raise to stop the solve.

    Returns the most threads that a layer used, and the sums of an iterative solver's iterations and residuals.
    """
    cdef Loop loop = Loop.__new__(Loop)
    cdef Leg leg
    cdef Layer layer
    loop.equation, loop.legs, loop.stepping, loop.tick = equation, legs, stepping, tick
    loop.size = stepping.size or 0.0
    for leg in legs:
        for layer in layers:
            loop.cross(layer, leg)
        on_date(leg.early, layers)
    cdef int threads = 1
    iterations, residuals = 0, 0.0
    for layer in layers:
        if layer.operator is not None:
            threads = max(threads, (<Discretisation?>layer.operator).threads)
            if (systems := layer.operator._systems) is not None:
                iterations, residuals = iterations + systems.iterations, residuals + systems.residuals
                layer.operator._systems = None  # it refers back to the operator, which would outlive the solve
        layer.operator = layer.before_step = layer.after_step = None
    return threads, iterations, residuals


@cython.final
cdef class Loop:
    cdef object equation, legs, tick
    cdef Stepping stepping
    cdef double size
    cdef Py_ssize_t unchecked

    cdef void cross(self, Layer layer, Leg leg):
        """Take one layer over one leg."""
        if layer.operator is None:
            layer.operator = self.start(layer)
        cdef Discretisation op = layer.operator
        scheme = self.stepping.scheme
        if layer.floor is not None and not scheme.keeps_floor:
            scheme = with_floor(scheme)
        cdef bint steady = layer.grid.frame.steady(self.equation)
        cdef double time = leg.late
        cdef Py_ssize_t done = 0, batch = max(1, min(BATCH // op.size, <Py_ssize_t>STEPS_BETWEEN_CHECKS))
        op.floor = layer.floor
        if leg.rough and self.stepping.damping:
            # Two half steps would do for the value, but leave a digital's gamma ringing on every grid.
            step = scheme.damped_step
            for _ in range(4):
                time = self.take(layer, op, step, steady, time, leg.size(0) / 4)
            done = 1
        step = scheme.step
        while True:
            for done in range(done + 1, min(done + batch, leg.steps) + 1):
                time = self.take(layer, op, step, steady, time, leg.size(done - 1))
            if self.tick is not None:
                self.tick(time)
            if done == leg.steps:
                break
            if self.unchecked >= STEPS_BETWEEN_CHECKS:
                self.check(layer, time)
        if self.unchecked >= STEPS_BETWEEN_CHECKS or leg.early == 0:
            self.check(layer, leg.early)

    cdef Discretisation start(self, Layer layer):
        self.size = max(self.size, peak(layer.values))
        op = self.stepping.operator_for(layer, self.equation, 0.0, (<Leg>self.legs[0]).late)
        cdef double limit = step_limit(self.stepping.scheme, op) if self.stepping.limited else INFINITY
        if limit < INFINITY and (largest := max([leg.largest for leg in self.legs])) > limit * (1 + 1e-12):
            steps = sum([leg.steps for leg in self.legs])
            raise ValueError(
                f"the scheme {self.stepping.scheme.name!r} is unstable with {steps:,} steps on this grid: "
                f"it needs at least {ceil(steps * largest / limit):.0f} steps"
            )
        return op

    cdef double take(self, Layer layer, Discretisation op, step, bint steady, double time, double dt) except? -1:
        """Take one step, and return the time at which it ends."""
        time = max(time - dt, 0.0)
        if not steady:
            op._assemble(coefficients_on(layer.grid, self.equation, time, time + dt))
        if layer.before_step is not None:
            layer.before_step(layer, time)
            op.floor_before, op.floor = op.floor, layer.floor
        u, spare = layer.values, op.named.get("next values")
        if spare is None:
            spare = op.scratch("next values")
        try:
            returned = step(op, u, dt, spare)
        except Exception as error:
            blame(self.stepping.scheme, error)
        if returned is not spare:
            checked_values(self.stepping.scheme, returned, spare)
        layer.values, op.named["next values"] = spare, u
        self.unchecked += 1
        if layer.after_step is not None:
            layer.after_step(layer, time)
        return time

    cdef void check(self, Layer layer, double time):
        self.unchecked = 0
        if self.stepping.size is None:
            return
        cdef double largest = peak(layer.values)
        if largest <= 3 * self.size or (largest < 1e9 * self.size and not saw_toothed(layer.values)):
            return
        found = "became NaN" if isnan(largest) else f"reached {largest:.1e}, from at most {self.size:.3g},"
        raise SolveError(
            f"the scheme {self.stepping.scheme.name!r} blew up on {'×'.join(map(str, layer.grid.shape))} nodes: values "
            f"{found} by time {time:.3g}. It is unstable here: use more steps, or another scheme"
        )


cdef bint saw_toothed(values):
    """Whether the largest value has one of opposite sign and like size close by. Honest growth never has."""
    place = np.unravel_index(np.abs(values).argmax(), values.shape)
    around = values[tuple([slice(max(int(i) - 4, 0), i + 5) for i in place])]
    return (around / values[place]).min() < -0.3
