"""What an option pays, as a function of the factors."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np

from fdkit.core._types import Array
from fdkit.models.base import Model
from fdkit.params import Custom, Spec
from fdkit.pde.breaks import Breaks


class Payoff(Spec):
    """A vectorised function of the prices. A subclass sets `name`, and defines `__call__` with one array per asset.

    Its annotated fields are its parameters.

    Attributes:
        assets: the numbers of assets that it is defined for. By default, those that `__call__` can take.
        convex: whether it is convex in the prices, so that early exercise never happens on a kink.
    """

    assets: ClassVar[tuple[int, ...]] = (1, 2, 3)
    convex: ClassVar[bool] = False
    __call__: ClassVar[Callable[..., Any]]

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        call = vars(cls).get("__call__")
        if inspect.isfunction(call) and "assets" not in vars(cls) and not inspect.getfullargspec(call).varargs:
            most = call.__code__.co_argcount - 1
            counts = range(most - len(call.__defaults__ or ()), most + 1)
            cls.assets = tuple(count for count in cls.assets if count in counts) or cls.assets

    def arguments(self, assets: int, factors: int) -> int:
        """How many of a model's factors it takes: the prices come first. Raise `ValueError` if it does not suit."""
        if assets not in self.assets:
            wanted = " or ".join(map(str, self.assets))
            raise ValueError(f"the payoff {self.name!r} needs {wanted} asset(s), but spot has {assets}")
        return assets

    def breaks(self, arguments: int) -> Breaks | None:
        """Where it has kinks and jumps. With None they are searched for, which takes a few milliseconds."""
        return None

    def size(self, spot: Sequence[float]) -> float | None:
        """The order of magnitude of what it pays. With None that is measured."""
        return None

    def closed_form(self, model: Model, spot: Sequence[Array | float], maturity: float) -> Array | float | None:
        """Its exact European price under this model, at each spot; or None. Studies measure against it."""
        return None


class FunctionPayoff(Payoff):
    """A user's plain function."""

    name = "function"
    function: Callable[..., Any]

    def __call__(self, *prices: Array) -> Any:
        try:
            # Copies, because the function may work in place.
            values = np.asarray(self.function(*[price.copy() for price in prices]))
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"payoff failed on arrays of prices ({error}). It must be vectorised: use np.maximum and np.where, "
                "not max and if"
            ) from error
        if values.dtype.kind == "f" and values.shape == prices[0].shape and not np.isfinite(values).all():
            place = ", ".join(f"{price[~np.isfinite(values)][0]:.6g}" for price in prices)
            raise ValueError(f"payoff is not finite at {place}, where the price can go")
        return values

    def arguments(self, assets: int, factors: int) -> int:
        try:
            signature = inspect.signature(self.function)
        except ValueError:
            return assets
        for count in range(assets, factors + 1):
            try:
                signature.bind(*range(count))
            except TypeError:
                continue
            return count
        raise ValueError(f"payoff must take one argument for each of the {assets} asset(s), but takes {signature}")

    def to_dict(self) -> dict[str, Any]:
        raise ValueError("payoff is a Python function, which a job cannot hold: register it as a plugin payoff")


def _clean(key: str, value: Any) -> Payoff:
    if isinstance(value, Payoff):
        return value
    if callable(value) and not isinstance(value, type):
        return FunctionPayoff(value)
    raise ValueError(f"{key} must be a function of the prices, or come from fdkit.payoff(name, ...), not {value!r}")


PAYOFF = Custom(_clean)
