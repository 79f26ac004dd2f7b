"""The main entry point."""

import math
from collections.abc import Mapping, Sequence
from time import perf_counter
from typing import Any, NamedTuple

from fdkit.contracts.base import Claim, Contract, Tolerance
from fdkit.errors import doubt
from fdkit.models.base import Bump, Model
from fdkit.params import Choice, Number
from fdkit.pricing import extrapolation
from fdkit.pricing.ladder import TAIL_SHARE, Ladder, climb
from fdkit.pricing.method import Method, method_from
from fdkit.pricing.plan import Observer, Plan
from fdkit.pricing.result import Result, Stats
from fdkit.pricing.sensitivities import GREEKS, sensitivity

_SPOT = Number(above=0, high=1e50, per_asset=True)
_GREEK = Choice(GREEKS, per_asset=True)
_FIXED_GRID_REACH = 5.0
_NO_TOLERANCE = Tolerance(0.0, 0.0)


class Request(NamedTuple):
    """The arguments of `price`, checked and made uniform. `listed` says whether the spot was a list."""

    claim: Claim
    model: Model
    spot: tuple[float, ...]
    listed: bool
    method: Method
    tolerance: Tolerance

    def plan(self, progress: Observer | None = None) -> Plan:
        """The plan to start with."""
        reach, size = _FIXED_GRID_REACH, self.claim.size
        if self.method.nodes is None:
            # Most options are worth a few percent of their size. The ladder widens the domain for one worth less.
            fraction = TAIL_SHARE * self.tolerance.target(0.02 * size, size) / size
            reach = extrapolation.reach_for(fraction, len(self.spot) + len(self.model.other_factors))
        return Plan(self.claim, self.model, self.spot, self.method, reach, progress)


def request(
    contract: Contract, model: Model, spot: Any, method: Method | Mapping[str, Any] | None, keys: Mapping[str, Any]
) -> Request:
    """Check the arguments that `price` and its relatives share."""
    if not isinstance(contract, Contract):
        raise ValueError(f"contract must be a contract such as fdkit.Option, not {type(contract).__name__}")
    if not isinstance(model, Model):
        raise ValueError(f"model must be a model such as fdkit.BlackScholes, not {type(model).__name__}")
    if method is None:
        method = method_from(keys)
    elif isinstance(method, Method):
        method = method.replace(**keys) if keys else method
    elif isinstance(method, Mapping):
        method = method_from({**method, **keys})
    else:
        raise ValueError(f"method must be a table of keys such as rtol and scheme, not {method!r}")
    cleaned = _SPOT.clean("spot", spot)
    listed = isinstance(cleaned, tuple)
    prices = cleaned if listed else (cleaned,)
    model = model.for_assets(len(prices))
    tolerance = _NO_TOLERANCE
    if method.nodes is None:
        usual = 1e-3 if len(prices) + len(model.other_factors) == 3 else 1e-4
        tolerance = Tolerance(usual if method.rtol is None else method.rtol, method.atol)
    return Request(contract.claim(model, prices, tolerance), model, prices, listed, method, tolerance)


def price(
    contract: Contract,
    model: Model,
    spot: float | Sequence[float],
    method: Method | Mapping[str, Any] | None = None,
    greeks: Sequence[str] = (),
    *,
    progress: Observer | None = None,
    **method_keys: Any,
) -> Result:
    """Price a contract by finite differences, to a tolerance.

    Args:
        contract: such as an `Option`.
        model: such as `BlackScholes`.
        spot: today's price, or a list with one for each asset.
        method: the keys of a job's `method`. They may also be given directly, as in `rtol=1e-6, scheme="hv"`.
            With `nodes` and `steps` there is one solve on that grid, and no error estimate.
        greeks: any of "vega", "rho" and "cega", which cost further solves.
        progress: called now and then with the `nodes`, `steps` and `fraction` of the solve under way. It may raise
            an exception to cancel.

    Raises:
        ValueError: for bad input.
        SolveError: if a solve blows up.

    A tolerance that cannot be met gives `converged=False` and an `AccuracyWarning`.
    """
    started = perf_counter()
    asked = request(contract, model, spot, method, method_keys)
    method = asked.method
    bumps = {} if greeks is None or (type(greeks) in (list, tuple) and not greeks) else _bumps(asked.model, greeks)
    plan = asked.plan(progress)
    if method.nodes is None or method.steps is None:
        ladder, error, target, obstacle = climb(plan, asked.tolerance, started + method.max_seconds)
        if obstacle:
            message = f"the error is about {error:.1e}, above the {target:.1e} asked for: {obstacle}"
            doubt(message, stacklevel=2)
        converged = not obstacle
    else:
        ladder, error, converged = Ladder(plan), math.nan, False
        ladder.add(plan.fixed(method.nodes, method.steps))

    solution = ladder.solution()
    value, _, delta, gamma, theta = solution._quote(ladder.state, ladder.readings, error, asked.listed)
    if value < 0 or asked.claim.floored:
        value = _at_least(value, error, ladder)
    further: dict[str, Any] = {}
    for greek, each in bumps.items():
        array = sensitivity(ladder, each)
        further[greek] = array if asked.listed and array.ndim else array.item()
    nodes, steps, _ = ladder.rungs[-1]
    seconds = perf_counter() - started
    finest = ladder.solves[-1]
    stats = Stats(plan.scheme.name, nodes, steps, finest.threads, seconds, tuple(ladder.rungs), finest.iterations)
    return Result(
        value, error, converged, delta, gamma, theta, solution, stats, asked.spot, plan.claim.horizon, **further
    )


def _bumps(model: Model, greeks: Any) -> dict[str, Sequence[Bump]]:
    names = _GREEK.clean("greeks", greeks)
    return {greek: model.bumps(greek) for greek in ((names,) if isinstance(names, str) else names)}


def _at_least(value: float, error: float, ladder: Ladder) -> float:
    """Lift an extrapolated value to what the contract is surely worth. A fixed grid's value is only questioned."""
    claim = ladder.plan.claim
    least = claim.least_value(ladder.solves[0].grid)
    if not math.isnan(error):
        return max(value, least)
    if value < least - 1e-3 * claim.size and not ladder.plan.method.allow_blow_up:
        message = f"the value {value:.6g} is below {least:.6g}, which is impossible: use more nodes and steps"
        doubt(message, stacklevel=3)
    return value
