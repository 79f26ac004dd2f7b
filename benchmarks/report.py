"""Runs every benchmark, or those named, and writes the results into docs/performance.md."""

import argparse
import os
import platform
import re
import subprocess
import sys
from datetime import date
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from harness import Section, publish

BENCHMARKS = (
    "peers",
    "shares",
    "kernel",
    "autocallable",
    "book",
    "solvers",
    "schemes",
    "peclet",
    "amr",
    "plugin",
    "workbench",
)
HERE = Path(__file__).parent


def machine() -> Section:
    from fdkit.core import build_info

    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "QuantLib", "qox"))
    rows = [
        ["Processor", f"{found[1] if found else platform.processor()}, {os.cpu_count()} cores"],
        ["Vectors", f"{build_info()['lanes']} doubles"],
        ["Software", f"{platform.system()}, Python {platform.python_version()}, {packages}"],
        ["Date", date.today().isoformat()],
    ]
    method = "Each time is the best of several, with the sides taking turns in one run."
    return Section("Machine", method, ["", ""], rows)


def run_one(name: str, quick: bool) -> None:
    module = import_module(name)
    sections = [module.run(quick)]
    if name == "peers":
        sections += [module.all_tolerances(quick), machine()]
    print(*[section.markdown() for section in sections], sep="\n", flush=True)
    if not quick:
        publish("performance.md", sections)
        if name == "peers":
            module.draw(HERE.parent / "docs" / "images" / "work-precision.png", quick)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}")
    parser.add_argument("--quick", action="store_true", help="only see that they work, and write nothing")
    options = parser.parse_args()
    if len(options.names) == 1:
        run_one(options.names[0], options.quick)
        return
    # A process each, so that none inherits another's threads or memory.
    for name in options.names or BENCHMARKS:
        subprocess.run([sys.executable, __file__, name, *["--quick"] * options.quick], check=True)


if __name__ == "__main__":
    main()
