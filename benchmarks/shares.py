"""Where a headline price spends its time, and so what bounds its lead."""

from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from time import perf_counter
from typing import Any
from unittest.mock import patch

from harness import Section, main
from problems import HEADLINE, Problem

import fdkit as fd
from fdkit.contracts.option import OptionClaim
from fdkit.pricing.plan import Plan

PARTS = ("Plan", "Payoff", "Steps")


def shares(problem: Problem, spot: Any, seconds: float) -> tuple[float, Counter[str]]:
    """The time of the quickest price, and that of its parts."""
    spent: Counter[str] = Counter()

    def timed(part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any) -> Any:
            start = perf_counter()
            result = function(*arguments)
            spent[part] += perf_counter() - start
            return result

        return wrapper

    scheme = type(fd.scheme(problem.price(spot, 1e-4).stats.scheme))
    places = [("Plan", Plan, "__init__"), ("Payoff", OptionClaim, "layers")]
    runs, stop = [], perf_counter() + seconds
    with ExitStack() as stack:
        for part, owner, name in [*places, ("Steps", scheme, "step"), ("Steps", scheme, "damped_step")]:
            stack.enter_context(patch.object(owner, name, timed(part, getattr(owner, name))))
        while (start := perf_counter()) < stop:
            spent.clear()
            problem.price(spot, 1e-4)
            runs.append((perf_counter() - start, spent.copy()))
    return min(runs, key=lambda run: run[0])


def run(quick: bool) -> Section:
    rows = []
    for problem in HEADLINE:
        found = [shares(problem, spot, 0.05 if quick else 1.0) for spot in problem.spots]
        total = sum(seconds for seconds, _ in found)
        parts = [sum(spent[part] for _, spent in found) / total for part in PARTS]
        rows.append([problem.name, *(f"{share:.0%}" for share in (*parts, 1 - sum(parts)))])
    return Section(
        "Where the time goes",
        "Shares of the headline prices at 1e-4, from timers around each part. The plan chooses the frame, the domain "
        "and the scheme. The payoff is averaged on each grid. The rest checks the input, lays out nodes, assembles "
        "operators, and reads off the value, its error and the Greeks.",
        ["Problem", *PARTS, "The rest"],
        rows,
    )


if __name__ == "__main__":
    main(run)
