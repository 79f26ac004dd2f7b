"""Jobs: a whole pricing request as a table, or as a TOML or JSON file. docs/jobs.md gives the format."""

import json
import os
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from fdkit import registry
from fdkit.contracts import CONTRACTS
from fdkit.contracts.base import Contract
from fdkit.contracts.payoff import Payoff
from fdkit.errors import unknown
from fdkit.files.curves import CurveFiles
from fdkit.files.text import read_text
from fdkit.models.base import Model
from fdkit.params import Table
from fdkit.pricing.method import Method, method_from
from fdkit.pricing.plan import Observer
from fdkit.pricing.price import price
from fdkit.pricing.result import Result

FORMAT = 1
_REQUIRED = ("contract", "model", "spot")
_KEYS = (*_REQUIRED, "method", "greeks", "format")

JobSource = Mapping[str, Any] | str | os.PathLike[str]


class Job(NamedTuple):
    """The arguments of `price`, in its order."""

    contract: Contract
    model: Model
    spot: float | Sequence[float]
    method: Method
    greeks: Sequence[str] = ()

    def to_dict(self) -> dict[str, Any]:
        """The table that `load_job` reads back."""
        spot = list(self.spot) if isinstance(self.spot, Sequence) else self.spot
        table = {"format": FORMAT, "spot": spot, "model": self.model.to_dict(), "contract": self.contract.to_dict()}
        optional = {"method": self.method.to_dict(), "greeks": list(self.greeks)}
        return table | {key: value for key, value in optional.items() if value}


def run(job: JobSource, *, progress: Observer | None = None) -> Result:
    """Price a job: a dict, or the path of a TOML or JSON file."""
    return price(*load_job(job), progress=progress)


def load_job(job: JobSource) -> Job:
    """Read and check a job."""
    table = _read(Path(job)) if isinstance(job, str | os.PathLike) else job
    if not isinstance(table, Mapping):
        raise ValueError(f"a job must be a table with the keys {', '.join(_REQUIRED)}, not a {type(table).__name__}")
    if table.get("format", FORMAT) != FORMAT:
        raise ValueError(f"format is {table['format']!r}, but this release of fdkit reads format {FORMAT}")
    for key in table:
        if key not in _KEYS:
            raise unknown("job key", key, _KEYS)
    for key in _REQUIRED:
        if key not in table:
            raise ValueError(f"the job needs the key {key!r}")
    curves = CurveFiles(Path(job).expanduser().parent if isinstance(job, str | os.PathLike) else Path())
    model = registry.build("model", with_curve(table["model"], curves), registry.classes("model"), Model)
    contract = registry.build("contract", _with_payoff(table["contract"]), CONTRACTS, Contract)
    method = _method(table.get("method"))
    return Job(contract, model, table["spot"], method, table.get("greeks", ()))


def with_curve(model: Any, curves: CurveFiles, date: Any = None) -> Any:
    """The model's table, with the curve in place of a `rate = {file, date}`. `date` serves if that has none."""
    rate = model.get("rate") if isinstance(model, Mapping) else None
    if type(rate) is float or not isinstance(rate, Mapping) or not ("file" in rate or "date" in rate):
        return model
    try:
        return {**model, "rate": curves.curve({"date": date, **rate})}
    except ValueError as error:
        raise ValueError(f"rate: {error}") from None


def _method(keys: Any) -> Method:
    if keys is None or type(keys) is dict:
        with suppress(ValueError):  # raised again below, under the table's name
            return method_from(keys or {})
    return Table(Method).clean("method", keys)


def _with_payoff(contract: Any) -> Any:
    if not isinstance(contract, Mapping) or "payoff" not in contract or callable(contract["payoff"]):
        return contract
    return {**contract, "payoff": registry.build("payoff", contract["payoff"], registry.classes("payoff"), Payoff)}


def _read(path: Path) -> Any:
    text = read_text(path)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        return json.loads(text, object_pairs_hook=_unique) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid {'JSON' if is_json else 'TOML'}: {error}") from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} appears twice")
        table[key] = value
    return table
