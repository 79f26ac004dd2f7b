"""The compiled half of `Plan`: what is done again for every grid."""

cimport cython

from collections import namedtuple
from functools import partial

from fdkit.pde.timetable cimport Leg

from fdkit.pde.march import Stepping, march
from fdkit.pricing import boundaries, limits

Solve = namedtuple(
    "Solve", ["grid", "layers", "threads", "iterations", "residuals", "mesh"], defaults=[0, 0.0, None], module=__name__
)
Solve.__doc__ = """One solve's layers, by time: today's, and those that `method.keep` asked for.

`iterations` and `residuals` are sums over all steps, for an iterative linear solver.
"""


@cython.final
cdef class Resolution:
    """The size of one solve: its nodes per axis, and its steps by leg and in all."""

    def __init__(self, tuple shape not None, list legs not None):
        cdef Leg leg
        self.shape, self.legs, self.steps, self.nodes = shape, legs, 0, 1.0
        for leg in legs:
            self.steps += leg.steps
        for count in shape:
            self.nodes *= count

    cpdef str excess(self):
        """Why it is too large, or nothing if it is not."""
        return "" if self.nodes * (self.steps + 1) < limits.SURELY_WITHIN else limits.excess(self.shape, self.steps)


cdef class Solver:
    """Solves a claim at any resolution, once `Plan` has set the attributes."""

    cpdef Resolution rung(self, Py_ssize_t multiple):
        """A rung of the ladder: `multiple` times the coarsest cells, and steps whose error falls as fast."""
        shape = tuple([axis.count(multiple) for axis in self.axes])
        if self.parabolic:
            multiple *= multiple
            if not self.step_factor:
                legs = self.timetable.refined(self.base_steps, multiple)
                self.step_factor = self.stable_factor(Resolution(shape, legs))
            multiple *= self.step_factor
        return Resolution(shape, self.timetable.refined(self.base_steps, multiple))

    cpdef Grid grid(self, shape):
        """The grid with these nodes per axis."""
        nodes = [self.axes[k].nodes(shape[k]) for k in range(len(self.axes))]
        return Grid(nodes, self.frame, self.smooths, self.method.nodes is not None)

    cdef stepping_of(self, scheme):
        method = self.method
        size = None if method.allow_blow_up else self.claim.size
        return Stepping(scheme, self.differences, method.damping, method.threads or 0, size)

    cpdef solve(self, Resolution resolution, model=None, prepare=None):
        """One solve. `model` may be a slightly bumped one; `prepare` sees the terminal layers first."""
        tick = None if self.observer is None else partial(self.report, resolution)
        if self.solver is not None:
            if prepare is not None:
                raise ValueError(f"the grid {self.method.grid.name!r} takes its own steps, which cannot be watched")
            return Solve(*self.solver.solve(self, resolution, model, partial(self.report, resolution)))
        if self.stepping is None:
            self.stepping = self.stepping_of(self.scheme)
        stepping = self.stepping if model is None else self.stepping_of(self.bumped_scheme())
        claim, grid, kept = self.claim.for_solve(model), self.grid(resolution.shape), {}
        model = self.model if model is None else model
        on_date = partial(self.on_date, claim, kept) if self.jumps or self.keep else claim.on_date
        layers = claim.layers(grid)
        cdef bint dirichlet = self.spans and any([any(span.dirichlet) for span in self.spans])
        if dirichlet:
            boundaries.hold_sides(layers, self.spans, claim, model)
        if prepare is not None:
            prepare(layers)
        on_date(claim.horizon, layers)
        threads, iterations, residuals = march(layers, claim.equation(model), resolution.legs, stepping, on_date, tick)
        kept[0.0] = layers
        if dirichlet:
            # Unlike a barrier's values, these say nothing of what lies beyond them.
            for (layer,) in kept.values():
                layer.pinned = None
        return tuple.__new__(Solve, (grid, kept, threads, iterations, residuals, None))
