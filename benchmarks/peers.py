"""Time to a stated accuracy, beside QuantLib and qox."""

import json
import warnings
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from engines import ENGINES, Setting
from harness import Section, Target, best_times, main, milliseconds
from problems import BENCHOP, HEADLINE, Problem
from search import MOST_SECONDS, SETTINGS, TOLERANCES, factors, peers_of

import fdkit as fd

# At 1e-4: the least that is promised against each peer, and the goal.
FLOORS = {
    ("American put", "QuantLib"): (40, 100),
    ("American put", "qox"): (2, 5),
    ("Two-asset max call", "QuantLib"): (100, 100),
    ("Heston call", "QuantLib"): (15, 100),
    ("Three-asset basket call", "QuantLib"): (15, 100),
}

# Grids from a coarse search of QuantLib's default schemes alone, as a user might find them.
DEFAULT_SCHEME = {
    "American put": Setting(400, 2200),
    "Two-asset max call": Setting(140, 100, "Hundsdorfer"),
    "Heston call": Setting(280, 25, "Hundsdorfer", second=50),
    "Three-asset basket call": Setting(50, 25),
}


class Entry(NamedTuple):
    """One side's mean time over the spots, and its worst true relative error."""

    seconds: float
    error: float
    setting: str


def _worst(values: list[float], exact: list[float]) -> float:
    return float(np.abs(np.divide(values, exact) - 1).max())


@cache
def race(name: str, tolerance: float, quick: bool) -> dict[str, Entry]:
    """Every side that reaches the tolerance on this problem."""
    (problem,) = [each for each in HEADLINE + BENCHOP if each.name == name]
    found = json.loads(SETTINGS.read_text()).get(name, {})
    settings = {peer: Setting(*each[f"{tolerance:g}"]) for peer, each in found.items() if f"{tolerance:g}" in each}
    if tolerance == 1e-4 and name in DEFAULT_SCHEME:
        settings = {"QuantLib, default scheme": DEFAULT_SCHEME[name], **settings}
    exact = [float(problem.exact(spot)) for spot in problem.spots]
    with warnings.catch_warnings():
        warnings.simplefilter("error", fd.AccuracyWarning)
        results = [problem.price(spot, tolerance) for spot in problem.spots]
    errors = {"fdkit": _worst([result.value for result in results], exact)}
    for peer, setting in settings.items():
        errors[peer] = _worst([ENGINES[peer](problem, spot, setting) for spot in problem.spots], exact)
    assert max(errors.values()) <= tolerance, f"{name} at {tolerance:g}: {errors}"

    # A peer's work is the same at every spot, but fdkit's is not.
    ours = [partial(problem.price, spot, tolerance) for spot in problem.spots]
    theirs = [partial(ENGINES[peer], problem, problem.spots[0], setting) for peer, setting in settings.items()]
    # A shared machine has slow spells of some seconds, and every side should meet a quiet one.
    seconds, rounds = (0.6, 3) if problem not in HEADLINE else (15.0, 15) if tolerance == 1e-4 else (5.0, 8)
    times = best_times(*ours, *theirs, seconds=0.1 if quick else seconds, rounds=1 if quick else rounds)
    finest = max((result.stats for result in results), key=lambda stats: stats.nodes)
    grid = f"up to {' × '.join(map(str, finest.nodes))} nodes, {finest.steps} steps, {finest.scheme}"
    entries = {"fdkit": Entry(float(np.mean(times[: len(ours)])), errors["fdkit"], grid)}
    for (peer, setting), seconds in zip(settings.items(), times[len(ours) :], strict=True):
        entries[peer] = Entry(seconds, errors[peer], str(setting) if setting.nodes else setting.scheme)
    return entries


def _ratio(entries: dict[str, Entry], peer: str) -> str:
    ratio = entries[peer].seconds / entries["fdkit"].seconds
    times = max(ratio, 1 / ratio)
    text = f"{times:.{0 if times > 10 else 1}f}×"
    return f"**{text} faster**" if ratio < 1 else text


def _cell(problem: Problem, entries: dict[str, Entry], peer: str) -> str:
    if peer not in peers_of(problem):
        return "no engine"
    if peer not in entries:
        return f"over {1e3 * MOST_SECONDS[factors(problem)]:,.0f}"
    return f"{milliseconds(entries[peer].seconds)} ({_ratio(entries, peer)})"


def run(quick: bool) -> Section:
    rows, targets = [], []
    for problem in HEADLINE:
        entries = race(problem.name, 1e-4, quick)
        for peer, (seconds, error, setting) in entries.items():
            ours = peer == "fdkit"
            ratio = "" if ours else _ratio(entries, peer)
            rows.append([problem.name * ours, peer, setting, f"{error:.0e}", milliseconds(seconds), ratio])
        for name, peer in FLOORS:
            if name == problem.name:
                floor, goal = FLOORS[name, peer]
                least = min(entries[each].seconds for each in (peer, f"{peer}, default scheme") if each in entries)
                what = f"{name}, times sooner than {peer} at its best{f' (the floor is {floor})' * (floor < goal)}"
                targets.append(Target(what, least / entries["fdkit"].seconds, goal))
    return Section(
        "Time to 1e-4",
        "One thread, and a true relative error of at most 1e-4 at spots 90, 100 and 110 (the basket at 100). fdkit's "
        "time includes building the problem, finding its grid, the error estimate and the Greeks. Each peer gets its "
        "cheapest setting for free, from a search of its grids, schemes and damping (`benchmarks/search.py`). "
        '"Default scheme" is from a coarser search with no choice of scheme. '
        '"Richardson" is QuantLib solved twice and extrapolated by hand. QdFp solves an integral equation, not the '
        "PDE. `benchmarks/problems.py` has the terms.",
        ["Problem", "Engine", "Grid", "True error", "ms", "Times fdkit's"],
        rows,
        targets,
    )


def all_tolerances(quick: bool) -> Section:
    rows = []
    for problem in HEADLINE + BENCHOP:
        for tolerance in TOLERANCES:
            entries = race(problem.name, tolerance, quick)
            ours = [milliseconds(entries["fdkit"].seconds), f"{entries['fdkit'].error:.0e}"]
            theirs = [_cell(problem, entries, peer) for peer in ("QuantLib", "QuantLib + Richardson")]
            rows.append([problem.name * (tolerance == TOLERANCES[0]), f"{tolerance:.0e}", *ours, *theirs])
    return Section(
        "Other tolerances, and BENCHOP",
        "The same method at three tolerances, in milliseconds, with the problems of BENCHOP (von Sydow et al. 2015). "
        '"Over" means that no setting held within that time. Bold marks where a peer wins. QuantLib\'s engine takes '
        "no proportional dividends.\n\n![Time against true error for each engine](images/work-precision.png)",
        ["Problem", "Tolerance", "fdkit", "Its true error", "QuantLib", "QuantLib + Richardson"],
        rows,
    )


def draw(path: Path, quick: bool) -> None:
    """The work-precision figure of the headline problems."""
    from matplotlib.figure import Figure

    styles = {
        "fdkit": ("#0072B2", "o"),
        "QuantLib": ("#D55E00", "s"),
        "QuantLib + Richardson": ("#E69F00", "D"),
        "qox": ("#009E73", "^"),
        "QuantLib QdFp": ("#777777", "v"),
    }
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    panels = figure.subplots(1, len(HEADLINE), sharex=True, sharey=True)
    for panel, problem in zip(panels, HEADLINE, strict=True):
        races = [race(problem.name, tolerance, quick) for tolerance in TOLERANCES]
        for peer, (colour, marker) in styles.items():
            if points := [(entries[peer].error, 1e3 * entries[peer].seconds) for entries in races if peer in entries]:
                panel.loglog(*zip(*points, strict=True), color=colour, marker=marker, label=peer)
        panel.set(title=problem.name, xlabel="True relative error")
        panel.grid(alpha=0.25)
    panels[0].set_ylabel("Time (ms)")
    panels[0].invert_xaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main(run)
