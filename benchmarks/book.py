"""A book of American options from CSV to CSV: against QuantLib, on one core and on two, and at ten times the size."""

import compileall
import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import QuantLib as ql
from harness import Section, Target, main

import fdkit as fd

RTOL = 1e-4
SAMPLE = 30
# Nodes of QuantLib's grids. Its error in time dominates, so each is tried with several numbers of steps.
NODES = (100, 140, 200, 280, 400, 560, 800, 1120, 1600)
STEPS_PER_NODE = (1, 2, 4, 8)
MEASURED = """
import resource, sys
from fdkit.cli import main
code = main(sys.argv[1:])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
if sys.platform == "linux":  # there, ru_maxrss starts from that of the process which launched this one
    peak = int(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]) * 1024
print(peak)
sys.exit(code)
"""


class Trade(NamedTuple):
    payoff: str
    strike: float
    maturity: float
    vol: float
    rate: float
    dividend_yield: float


class Run(NamedTuple):
    rows: int
    seconds: float
    megabytes: float


def trades(count: int) -> list[Trade]:
    """Puts, and calls on assets whose yield makes early exercise matter. A longer book starts with the shorter one."""
    book = []
    for kind, strike, days, vol, high, low in np.random.default_rng(0).random((count, 6)).tolist():
        rates = (round(0.02 + 0.04 * high, 4), round(0.02 * low, 4))
        terms = (round(85 + 30 * strike, 2), round(90 + 640 * days) / 365, round(0.15 + 0.3 * vol, 3))
        book.append(Trade("put", *terms, *rates) if kind < 0.7 else Trade("call", *terms, *rates[::-1]))
    return book


def run_book(folder: Path, count: int, cores: int) -> Run:
    """Time the whole command, with its default settings, on this many cores."""
    book = folder / f"book-{count}.csv"
    with book.open("w", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(["id", "spot", "exercise", *Trade._fields])
        writer.writerows([f"T{i}", 100, "american", *trade] for i, trade in enumerate(trades(count)))
    command = [sys.executable, "-c", MEASURED, "book", str(book), "-o", str(folder / "out.csv"), "--quiet"]
    limits = {"LOKY_MAX_CPU_COUNT": str(cores), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    start = time.perf_counter()
    peak = subprocess.run(command, env=os.environ | limits, stdout=subprocess.PIPE, check=True).stdout
    return Run(count, time.perf_counter() - start, int(peak) / 1e6)


def quantlib(trade: Trade, grid: tuple[int, int] | None) -> float:
    """The finite-difference price on a grid of (nodes, steps); or, with None, that of the integral-equation engine."""
    today, count = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    curves = [ql.YieldTermStructureHandle(ql.FlatForward(today, r, count)) for r in (trade.dividend_yield, trade.rate)]
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), trade.vol, count))
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(100)), *curves, vol)
    payoff = ql.PlainVanillaPayoff(ql.Option.Put if trade.payoff == "put" else ql.Option.Call, trade.strike)
    option = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + round(365 * trade.maturity)))
    if grid is None:
        option.setPricingEngine(ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme()))
    else:
        option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, grid[1], grid[0]))
    return option.NPV()


def cheapest_quantlib(sample: list[Trade], exact: list[float]) -> tuple[tuple[int, int], float, float]:
    """The cheapest grid that meets the tolerance on the whole sample, its seconds per trade, and its worst error."""
    cases = list(zip(sample, exact, strict=True))
    for grid in sorted(((n, n * k) for n in NODES for k in STEPS_PER_NODE), key=lambda grid: grid[0] * grid[1]):
        start, worst = time.perf_counter(), 0.0
        for i, (trade, value) in enumerate(cases):
            worst = max(worst, abs(quantlib(trade, grid) / value - 1))
            if worst > RTOL:
                cases.insert(0, cases.pop(i))  # the next grid is likeliest to fail on this one too
                break
        else:
            return grid, (time.perf_counter() - start) / len(cases), worst
    raise RuntimeError("no grid of QuantLib's met the tolerance")


def run(quick: bool) -> Section:
    count, sample = (500, trades(4)) if quick else (10_000, trades(SAMPLE))
    compileall.compile_dir(Path(fd.__file__).parent, quiet=1)  # as installing does
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pairs = [(run_book(folder, count, 1), run_book(folder, count, 2)) for _ in range(1 if quick else 4)]
        one, two = (min(runs) for runs in zip(*pairs, strict=True))
        large = run_book(folder, (2 if quick else 10) * count, 2)
        with (folder / "out.csv").open() as stream:
            values = [float(row["value"]) for _, row in zip(sample, csv.DictReader(stream), strict=False)]
    exact = [quantlib(trade, None) for trade in sample]
    error = max(abs(value / truth - 1) for value, truth in zip(values, exact, strict=True))
    (nodes, steps), peer, peer_error = cheapest_quantlib(sample, exact)

    def line(what: str, run: Run) -> list[str]:
        each = f"{1e3 * run.seconds / run.rows:.3g}"
        return [what, f"{run.rows:,}", f"{run.seconds:.1f}", each, f"{error:.1e}", f"{run.megabytes:.0f}"]

    theirs = [f"{len(sample)}", f"{peer * len(sample):.1f}", f"{1e3 * peer:.3g}", f"{peer_error:.1e}", ""]
    return Section(
        "A book of American options",
        f"Random American puts and calls at a tolerance of {RTOL:g}. fdkit's time is that of the whole `fdkit book` "
        "command, from starting Python and its workers to the finished CSV file with Greeks; for the smaller book, "
        "the best of four. QuantLib's "
        f"finite-difference engine is timed on the first {len(sample)} trades, on the cheapest grid of a coarse search "
        "that meets the tolerance for all of them; the search is free. Errors are the worst relative ones on those "
        "trades, against QuantLib's high-precision QdFp engine. Memory is the peak of the command's own process.",
        ["run", "trades", "seconds", "ms per trade", "error", "MB"],
        [
            [f"QuantLib, {nodes} × {steps}, one core", *theirs],
            line("fdkit, one core", one),
            line("fdkit, two cores", two),
            line("fdkit, two cores", large),
        ],
        [
            Target("times faster on two cores than on one", one.seconds / two.seconds, 1.7),
            Target("times faster than QuantLib, one core each", peer * count / one.seconds, 50),
            Target(
                "time per trade, large book over small", large.seconds / large.rows / (two.seconds / count), 1.2, False
            ),
            Target("memory, large book over small", large.megabytes / two.megabytes, 1.2, False),
        ],
    )


if __name__ == "__main__":
    main(run)
