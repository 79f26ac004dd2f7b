"""Option pricing by finite differences, to the accuracy that you ask for. Start with `price`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fdkit.contracts.autocallable import Autocallable
from fdkit.contracts.barrier import Barrier
from fdkit.contracts.option import Option
from fdkit.contracts.payoff import Payoff
from fdkit.core._include import get_include
from fdkit.errors import AccuracyWarning, PluginWarning, SolveError
from fdkit.files.curves import read_curve
from fdkit.files.jobs import run
from fdkit.hookspecs import hookimpl
from fdkit.models.base import Model
from fdkit.models.black_scholes import BlackScholes
from fdkit.models.curve import Curve
from fdkit.models.heston import Heston
from fdkit.models.hull_white import BlackScholesHullWhite
from fdkit.pde.breaks import Breaks
from fdkit.pde.equation import Coefficients, Extent
from fdkit.pde.operator import Operator
from fdkit.pde.peclet import Peclet
from fdkit.pde.scheme import Features, IkonenToivanen, Scheme
from fdkit.pde.uniform import Uniform
from fdkit.pricing.adaptive import Adaptive
from fdkit.pricing.exercise import ExerciseBoundary, exercise_boundary
from fdkit.pricing.implied import implied_vol
from fdkit.pricing.price import price
from fdkit.pricing.result import Result
from fdkit.pricing.solution import Solution
from fdkit.registry import payoff, plugins, register, scheme, unregister

if TYPE_CHECKING:
    from fdkit import notebook, reference, studies
    from fdkit.files.books import price_book
    from fdkit.notebook import Workbench
    from fdkit.studies import compare, redemption
    from fdkit.studies.papers import reproduce

__version__ = "0.1.0"

# Names that are slow to import, and the module of each. They load on first use.
_LAZY = {
    "Workbench": "fdkit.notebook",
    "notebook": "fdkit.notebook",
    "compare": "fdkit.studies",
    "redemption": "fdkit.studies",
    "studies": "fdkit.studies",
    "price_book": "fdkit.files.books",
    "reference": "fdkit.reference",
    "reproduce": "fdkit.studies.papers",
}

__all__ = [
    "AccuracyWarning",
    "Adaptive",
    "Autocallable",
    "Barrier",
    "BlackScholes",
    "BlackScholesHullWhite",
    "Breaks",
    "Coefficients",
    "Curve",
    "ExerciseBoundary",
    "Extent",
    "Features",
    "Heston",
    "IkonenToivanen",
    "Model",
    "Operator",
    "Option",
    "Payoff",
    "Peclet",
    "PluginWarning",
    "Result",
    "Scheme",
    "Solution",
    "SolveError",
    "Uniform",
    "Workbench",
    "compare",
    "exercise_boundary",
    "get_include",
    "hookimpl",
    "implied_vol",
    "notebook",
    "payoff",
    "plugins",
    "price",
    "price_book",
    "read_curve",
    "redemption",
    "reference",
    "register",
    "reproduce",
    "run",
    "scheme",
    "studies",
    "unregister",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'fdkit' has no attribute {name!r}")
    module = import_module(_LAZY[name])
    return module if module.__name__ == f"fdkit.{name}" else getattr(module, name)


def __dir__() -> list[str]:
    return sorted(__all__)
