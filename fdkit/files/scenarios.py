"""One trade's prices under a ladder of scenarios. This is the part of a book that runs on the workers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from fdkit.errors import SolveError, collected_doubts
from fdkit.files.jobs import Job, load_job
from fdkit.params import Number, Numbers, Spec, param
from fdkit.pricing.parallel import on_worker
from fdkit.pricing.price import price, request
from fdkit.pricing.result import Result

OK, FAILED, DOUBTFUL = "ok", "error", "not converged"

_FRACTIONS = "shifts are fractions, so 5% is 0.05"


class Ladder(Spec):
    """Relative shifts of every spot, and absolute shifts of every volatility and of the whole rate curve."""

    spot_shifts: tuple[float, ...] = param(Numbers(Number(above=-1, high=4, hint=_FRACTIONS)), default=(0.0,))
    vol_shifts: tuple[float, ...] = param(Numbers(Number(low=-0.99, high=0.99, hint=_FRACTIONS)), default=(0.0,))
    rate_shifts: tuple[float, ...] = param(Numbers(Number(low=-0.2, high=0.2, hint=_FRACTIONS)), default=(0.0,))

    def scenarios(self) -> list[tuple[float, float, float]]:
        """Every combination of (spot, vol, rate) shifts, in the order of the output."""
        return [(spot, *market) for spot in self.spot_shifts for market in self.markets()]

    def markets(self) -> list[tuple[float, float]]:
        """Every pair of (vol, rate) shifts. Each needs solves of its own, and so is a task of its own."""
        return list(product(self.vol_shifts, self.rate_shifts))


class Outcome(NamedTuple):
    """One price, in plain numbers and lists. `reason` says why the status is not "ok"."""

    status: str
    reason: str = ""
    value: float | None = None
    error: float | None = None
    delta: Any = None
    gamma: Any = None
    theta: float | None = None
    vega: Any = None
    rho: float | None = None
    cega: Any = None


def price_market(spot_shifts: Sequence[float], task: tuple[dict[str, Any], float, float] | None) -> list[Outcome]:
    """A job's outcome at each spot shift, under one vol and one rate shift.

    Whatever goes wrong in a trade, a plugin's fault included, is an outcome too.
    """
    if task is None:
        return []
    table, vol, rate = task
    try:
        if on_worker() and type(method := table.get("method") or {}) is dict and method.get("threads") is None:
            table = {**table, "method": {**method, "threads": 1}}
        job = load_job(table)
        if vol or rate:
            job = job._replace(model=job.model.shifted(vol=vol, rate=rate))
        if on_worker() and job.method.threads is None:
            job = job._replace(method=job.method.replace(threads=1))
    except Exception as error:
        return [_failure(error)] * len(spot_shifts)
    outcomes = dict(_along_spot(job, spot_shifts))
    return [outcomes[shift] for shift in spot_shifts]


def _along_spot(job: Job, shifts: Sequence[float]) -> Iterator[tuple[float, Outcome]]:
    """Work outwards from today's spot, solving anew only where no solve so far keeps the tolerance."""
    nearest: dict[bool, Result] = {}  # the last solve on the way down, and on the way up
    for shift in sorted(shifts, key=abs):
        try:
            moved = job
            if shift:
                spot = Number(above=0, per_asset=True).clean("spot", job.spot)
                moved = moved._replace(spot=np.multiply(spot, 1 + shift).tolist())
            outcome = _read_off(nearest[shift > 0], moved) if nearest else None
            if outcome is None:
                with collected_doubts() as doubts:
                    result = price(*moved)
                further = map(_plain, (result.vega, result.rho, result.cega))
                outcome = _outcome(result, *further, reason="; ".join(doubts))
                if result.converged and not job.greeks:
                    nearest = (nearest or {True: result, False: result}) | {shift > 0: result}
        except Exception as error:
            outcome = _failure(error)
        yield shift, outcome


def _read_off(solved: Result, job: Job) -> Outcome | None:
    try:
        quote = solved.solution.at(job.spot)
    except ValueError:  # outside the grid
        return None
    asked = request(job.contract, job.model, job.spot, job.method, {})
    # A value within its error of zero might have the wrong sign, which `price` knows how to rule out.
    if quote.error <= min(asked.tolerance.target(quote.value, asked.claim.size), abs(quote.value)):
        return _outcome(quote)
    return None


def _outcome(quote: Any, *further: Any, reason: str = "") -> Outcome:
    error = float(quote.error) if math.isfinite(quote.error) else None
    status = DOUBTFUL if reason else OK
    return Outcome(
        status, reason, float(quote.value), error, *map(_plain, (quote.delta, quote.gamma, quote.theta)), *further
    )


def _plain(greek: Any) -> Any:
    return greek.tolist() if isinstance(greek, np.ndarray | np.generic) else greek


def _failure(error: Exception) -> Outcome:
    cause = " ".join(str(error).split())
    return Outcome(FAILED, cause if isinstance(error, ValueError | SolveError) else f"{type(error).__name__}: {cause}")
