"""Where nodes go. An `Axis` gives the same layout at any resolution, as extrapolation needs."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, Protocol

from fdkit.core._types import Array
from fdkit.core.stretching import Stretching
from fdkit.params import Flag, Spec, param
from fdkit.pde.equation import Equation, Extent


class Axis(Protocol):
    """A family of nodes along one axis."""

    @property
    def cells(self) -> int:
        """The cells of the coarsest member. A ladder asks for multiples of it."""

    def nodes(self, count: int) -> Array:
        """This many nodes."""

    def count(self, multiple: int) -> int:
        """The number of nodes that gives `multiple` times the coarsest member's cells."""


class Span(NamedTuple):
    """The ends that a user gave one axis, if any, and whether the low and the high one hold Dirichlet values."""

    low: float | None = None
    high: float | None = None
    dirichlet: tuple[bool, bool] = (False, False)


class AxisRequest(NamedTuple):
    """What one axis has to offer, in the frame's coordinates.

    `anchors` must be nodes. `foci` are further places to crowd, as (centre, width, weight). `fixed` says whether the
    low and the high end are barriers, which may not be moved. `kinks` are where the terminal values are not smooth.
    """

    extent: Extent
    anchors: Sequence[float] = ()
    foci: Sequence[tuple[float, float, float]] = ()
    fixed: tuple[bool, bool] = (False, False)
    kinks: Sequence[float] = ()
    span: Span = Span()

    @property
    def ends(self) -> tuple[float, float]:
        """Where the axis ends: at a barrier, else where the user said, else where the model did."""
        low, high, _ = self.span
        return (
            self.extent.low if low is None or self.fixed[0] else low,
            self.extent.high if high is None or self.fixed[1] else high,
        )


class GridRule(Spec):
    """A way of placing nodes: the value of `method.grid`."""

    # Whether the grid lies in the factors themselves, neither moving nor rotated.
    plain: ClassVar[bool] = True

    @property
    def may_rotate(self) -> bool:
        """Whether the model may turn the axes so that the cross terms vanish."""
        return False

    def spans(self, extents: Sequence[Extent], assets: int) -> Sequence[Span]:
        """The ends that the rule sets for each factor, or nothing if it leaves them all to the model."""
        return ()

    def axes(self, requests: Sequence[AxisRequest], equation: Equation, horizon: float) -> Sequence[Axis]:
        """One axis for each request."""
        raise NotImplementedError

    def own_solver(self, plan: Any) -> Any:
        """None, or what solves a plan in place of the time loop. It has a `scheme`, and a method `solve`."""
        return None

    def _by_factor(self, key: str, dims: int, assets: int) -> list[Any]:
        """A parameter's value for each factor, or None. One value holds for every asset."""
        given = getattr(self, key)
        values = list(given) if isinstance(given, tuple) else [given] * assets
        if not assets <= len(values) <= dims:
            raise ValueError(f"grid: {key} has {len(values)} entries, but the model has {dims} factor(s)")
        return values + [None] * (dims - len(values))


class Stretched(GridRule):
    """The default grid: fine near the spot and any barrier, and coarser with distance."""

    name = "stretched"
    plain = False
    rotate: bool = param(Flag(), default=True, doc="Turn the axes so that cross terms vanish, where that is possible.")

    @property
    def may_rotate(self) -> bool:
        return self.rotate

    def axes(self, requests: Sequence[AxisRequest], equation: Equation, horizon: float) -> Sequence[Axis]:
        return list(map(StretchedAxis, requests))


class NodeMap(Protocol):
    """A coordinate in which nodes are evenly spaced."""

    def position(self, x: float) -> float:
        """The coordinate of x."""

    def nodes(self, knots: Sequence[float], cells: Sequence[int]) -> Array:
        """Nodes through every knot, with cells[j] cells between knots j and j + 1."""


class StretchedAxis:
    """Nodes evenly spaced in a map, with a whole number of cells between anchors.

    The usual map is a sum of inverse hyperbolic sines.
    """

    def __init__(self, request: AxisRequest, node_map: NodeMap | None = None) -> None:
        extent = request.extent
        self._map = node_map or Stretching(extent.scale, [(extent.centre, extent.width, 1.0), *request.foci])
        anchors = [*request.anchors, *extent.anchors, *([] if extent.diffuses else [extent.centre])]
        self._knots = [extent.low]
        for anchor in sorted(anchors):
            # Levels that differ by rounding are one level.
            if self._knots[-1] + 1e-12 * abs(anchor) < anchor < extent.high - 1e-12 * abs(anchor):
                self._knots.append(anchor)
        self._knots.append(extent.high)
        self._shares = [extent.cells]
        if len(self._knots) > 2:
            lengths = [b - a for a, b in pairwise(map(self._map.position, self._knots))]
            self._shares = [max(1, round(extent.cells * length / sum(lengths))) for length in lengths]
            if extent.even and node_map is None:
                self._even_out(lengths, sum(lengths) / extent.cells, request.fixed)
        self.cells = sum(self._shares)

    def _even_out(self, lengths: Sequence[float], usual: float, fixed: tuple[bool, bool]) -> None:
        """Give the outer parts their neighbours' spacing. A kink near a jump in it spoils the extrapolation."""
        for end, inner, outwards in ((0, 1, -1), (-1, -2, 1)):
            if fixed[end]:
                continue
            step = lengths[inner] / self._shares[inner]
            if step < usual / 2 or (len(lengths) == 2 and not any(fixed)):
                step = usual
            self._shares[end] = math.ceil(lengths[end] / step)
            goal, anchor = self._shares[end] * step, self._knots[inner]
            start = self._map.position(anchor)
            near, far = 0.0, min(4 * abs(math.log(self._knots[end] / anchor)) + 1, 100.0)
            for _ in range(30):
                middle = (near + far) / 2
                reached = abs(self._map.position(anchor * math.exp(outwards * middle)) - start)
                near, far = (middle, far) if reached < goal else (near, middle)
            self._knots[end] = (max if end else min)(self._knots[end], anchor * math.exp(outwards * far))

    def count(self, multiple: int) -> int:
        return multiple * self.cells + 1

    def nodes(self, count: int) -> Array:
        if len(self._shares) == 1 and count > 1:
            return self._map.nodes(self._knots, [count - 1])
        if count <= len(self._shares):
            raise ValueError(f"nodes must be at least {len(self._knots)}, so that every barrier gets a node")
        cells = [max(1, (count - 1) * share // self.cells) for share in self._shares]
        while spare := count - 1 - sum(cells):
            crowding = [(n - 1) / share for n, share in zip(cells, self._shares, strict=True)]
            cells[crowding.index(min(crowding) if spare > 0 else max(crowding))] += 1 if spare > 0 else -1
        return self._map.nodes(self._knots, cells)
