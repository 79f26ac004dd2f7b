"""The `fdkit` command. Each subcommand is a module of `fdkit.commands`."""

import argparse
import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import fdkit

COMMANDS = {
    "price": "price one job",
    "compare": "compare schemes on one job",
    "book": "price a book of trades",
    "papers": "compute the papers' tables beside the printed ones",
    "plugins": "list the plugins and what they provide",
    "lab": "open the notebooks and the workbench in JupyterLab",
    "check": "check a scheme or a payoff against what it declares",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code: 0 if all is well, 1 for a doubtful result, 2 for an error."""
    arguments = sys.argv[1:] if arguments is None else arguments
    parser = argparse.ArgumentParser(prog="fdkit", description="Option pricing by finite differences.")
    parser.add_argument("--version", action="version", version=f"fdkit {fdkit.__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        # Only the chosen command is imported, so that each starts quickly.
        if name in arguments[:1]:
            module = import_module(f"fdkit.commands.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(execute=module.execute)
    options = parser.parse_args(arguments)
    atexit.register(gc.freeze)  # a last collection of every module takes a tenth of a second, and frees nothing of use
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return int(options.execute(options))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, MemoryError, fdkit.SolveError) as error:
        print(f"fdkit: {' '.join(str(error).split()) or type(error).__name__}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("fdkit: interrupted", file=sys.stderr)
        return 130


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"fdkit: warning: {message}", file=sys.stderr)
