"""Declared parameters: one declaration validates a value, reads and writes it in jobs, and gives it a control."""

from __future__ import annotations

import dataclasses
import inspect
import math
import numbers
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass
from typing import Any, ClassVar, Self, dataclass_transform

from fdkit.errors import unknown

__all__ = ["Choice", "Custom", "Flag", "Integer", "Kind", "Number", "Numbers", "Parameter", "Spec", "Table", "param"]


class Kind:
    """What a parameter may hold."""

    def clean(self, key: str, value: Any) -> Any:
        """Return the value in its immutable form, or raise a `ValueError` that names the key."""
        return value


_LISTS = list, tuple, range


def _is_list(value: Any) -> bool:
    return isinstance(value, _LISTS) or getattr(value, "ndim", 0) > 0


def _clean_each(kind: Any, key: str, values: Any) -> tuple[Any, ...]:
    if len(values) == 0:
        raise ValueError(f"{key} must not be an empty list")
    return tuple([kind._clean_one(f"{key}[{i}]", value) for i, value in enumerate(values)])


class _PerAsset(Kind):
    per_asset: bool
    _clean_one: Callable[[str, Any], Any]

    def clean(self, key: str, value: Any) -> Any:
        """Return the value, or a tuple of values where one per asset is allowed."""
        if self.per_asset and type(value) is not float and _is_list(value):
            return _clean_each(self, key, value)
        return self._clean_one(key, value)


@dataclass(frozen=True)
class Number(_PerAsset):
    """A finite number in [low, high], and above `above`. With `per_asset`, also a list of them.

    `slider` is the range that a control offers; `hint` is added to the message when the value is too high.
    """

    low: float = -math.inf
    high: float = math.inf
    above: float = -math.inf
    per_asset: bool = False
    slider: tuple[float, float] | None = None
    hint: str = ""

    def _clean_one(self, key: str, value: Any) -> float:
        if type(value) is int and -1e308 < value < 1e308:
            value = float(value)
        if type(value) is float:
            if self.low <= value <= self.high and self.above < value < math.inf:
                return value
        else:
            if getattr(value, "ndim", None) == 0:
                value = value.item()
            if isinstance(value, bool) or not isinstance(value, (int, numbers.Real)):
                raise ValueError(f"{key} must be a number, not {reprlib.repr(value)}")
            value = math.inf if isinstance(value, int) and abs(value) > 1e308 else float(value)
        if not math.isfinite(value):
            raise ValueError(f"{key} must be a finite number")
        if value <= self.above:
            raise ValueError(f"{key} must be above {self.above:g}, not {value:.12g}")
        if value < self.low:
            raise ValueError(f"{key} must be at least {self.low:g}, not {value:.12g}")
        if value > self.high:
            raise ValueError(f"{key} must be at most {self.high:g}, not {value:.12g}{self.hint and ': '}{self.hint}")
        return value


@dataclass(frozen=True)
class Numbers(Kind):
    """A list of numbers, such as a schedule. With `increasing`, each must be above the one before."""

    each: Number = dataclasses.field(default_factory=Number)
    increasing: bool = False

    def clean(self, key: str, value: Any) -> tuple[float, ...]:
        """Return the numbers as a tuple."""
        if not _is_list(value):
            raise ValueError(f"{key} must be a list of numbers, not {reprlib.repr(value)}")
        values = _clean_each(self.each, key, value)
        for i in range(1, len(values) if self.increasing else 0):
            if values[i] <= values[i - 1]:
                raise ValueError(f"{key} must be sorted and distinct, but {values[i]:g} follows {values[i - 1]:g}")
        return values


@dataclass(frozen=True)
class Integer(_PerAsset):
    """A whole number in [low, high]. With `per_asset`, also a list of them."""

    low: int = 0
    high: int = 2**31 - 1
    per_asset: bool = False
    slider: tuple[int, int] | None = None

    def _clean_one(self, key: str, value: Any) -> int:
        whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
        if isinstance(value, bool) or not whole:
            raise ValueError(f"{key} must be a whole number, not {reprlib.repr(value)}")
        if not self.low <= value <= self.high:
            raise ValueError(f"{key} must be from {self.low:,} to {self.high:,}, not {int(value):,}")
        return int(value)


@dataclass(frozen=True)
class Choice(_PerAsset):
    """One of a few words. With `per_asset`, also a list of them."""

    options: tuple[str, ...]
    per_asset: bool = False

    def _clean_one(self, key: str, value: Any) -> str:
        if not isinstance(value, str) or value not in self.options:
            raise unknown(key, value, self.options)
        return str(value)


@dataclass(frozen=True)
class Flag(Kind):
    """True or false."""

    def clean(self, key: str, value: Any) -> bool:
        """Return the flag."""
        if not isinstance(value, bool):
            raise ValueError(f"{key} must be true or false, not {reprlib.repr(value)}")
        return value


@dataclass(frozen=True)
class Table(Kind):
    """A nested `Spec`, given as itself or as a table of its keys. With `many`, a list of them."""

    spec: type[Spec]
    many: bool = False

    def clean(self, key: str, value: Any) -> Any:
        """Return the nested spec, or a tuple of them."""
        if not self.many:
            return self._clean_one(key, value)
        if not _is_list(value):
            raise ValueError(f"{key} must be a list of tables, not {reprlib.repr(value)}")
        return _clean_each(self, key, value) if len(value) else ()

    def _clean_one(self, key: str, value: Any) -> Spec:
        if isinstance(value, self.spec):
            return value
        if not isinstance(value, Mapping):
            keys = ", ".join(p.name for p in self.spec.parameters)
            raise ValueError(f"{key} must be a table with the keys {keys}, not {reprlib.repr(value)}")
        try:
            return self.spec.from_dict(value)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None


@dataclass(frozen=True)
class Custom(Kind):
    """Whatever `function(key, value)` accepts. `simple` is the kind of its everyday form, for controls and books.

    `forms` gives a name and an example for each other form that a control should offer.
    """

    function: Callable[[str, Any], Any]
    simple: Kind | None = None
    forms: Mapping[str, Any] = dataclasses.field(default_factory=dict, compare=False)

    def clean(self, key: str, value: Any) -> Any:
        """Return what the function makes of the value."""
        return self.function(key, value)


@dataclass(frozen=True)
class Parameter:
    """One declared parameter. `example` is a value to start a form with: the default, unless another was given."""

    name: str
    kind: Kind
    required: bool
    default: Any
    example: Any
    doc: str


def param(kind: Kind, *, default: Any = MISSING, example: Any = MISSING, doc: str = "") -> Any:
    """Declare a field of a `Spec`. A default of None makes it optional."""
    return dataclasses.field(default=default, metadata={"kind": kind, "example": example, "doc": doc})


def _declared(field: dataclasses.Field[Any]) -> Parameter:
    default = field.default if field.default_factory is MISSING else field.default_factory()
    plain: dict[str, Kind] = {"float": Number(), "int": Integer(low=-(2**31)), "bool": Flag()}
    kind = field.metadata.get("kind") or plain.get(getattr(field.type, "__name__", str(field.type)), Kind())
    required = default is MISSING
    default = None if required else default
    example = field.metadata.get("example", MISSING)
    example = default if example is MISSING else example
    return Parameter(field.name, kind, required, default, example, field.metadata.get("doc", ""))


def _plain(value: Any) -> Any:
    if isinstance(value, Spec):
        return value.to_dict()
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


@dataclass_transform(frozen_default=True, field_specifiers=(param,))
class Spec:
    """An immutable, picklable set of parameters, validated when built. Each subclass is a frozen dataclass."""

    name: ClassVar[str] = ""
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    __dataclass_fields__: ClassVar[dict[str, Any]]
    _spec_keys: ClassVar[frozenset[str]] = frozenset()
    _spec_required: ClassVar[frozenset[str]] = frozenset()
    # Each parameter's name, its `clean`, and the default that needs no cleaning.
    _spec_cleaners: ClassVar[tuple[tuple[str, Callable[[str, Any], Any], Any], ...]] = ()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        # `name: str = "x"` restates a class constant; it must not turn into a parameter.
        cls.__annotations__ = {
            key: annotation
            for key, annotation in inspect.get_annotations(cls).items()
            if not any(_is_constant(base, key) for base in cls.__mro__[1:])
        }
        dataclass(frozen=True)(cls)
        cls.parameters = tuple(_declared(field) for field in dataclasses.fields(cls))
        cls._spec_keys = frozenset(p.name for p in cls.parameters)
        cls._spec_required = frozenset(p.name for p in cls.parameters if p.required)
        cls._spec_cleaners = tuple((p.name, p.kind.clean, MISSING if p.required else p.default) for p in cls.parameters)

    def __post_init__(self) -> None:
        values = self.__dict__
        for name, clean, default in self._spec_cleaners:
            if values[name] is not default:
                values[name] = clean(name, values[name])
        self.validate()

    def validate(self) -> None:
        """Check what spans several parameters; raise a `ValueError` that names them."""

    @classmethod
    def from_dict(cls, table: Mapping[str, Any]) -> Self:
        """Build from a job's table. An unknown or missing key is a `ValueError`."""
        if cls._spec_required <= set(table) <= cls._spec_keys:
            return cls(**table)
        owner = cls.name or cls.__name__.lower()
        for key in table:
            if key not in cls._spec_keys:
                raise unknown(f"{owner} key", key, cls._spec_keys)
        missing = next(p.name for p in cls.parameters if p.required and p.name not in table)
        raise ValueError(f"{owner} needs the key {missing!r}")

    def to_dict(self) -> dict[str, Any]:
        """The job table that builds this again: its name, and each value that is not the default."""
        table: dict[str, Any] = {"name": self.name} if self.name else {}
        for parameter in self.parameters:
            value = getattr(self, parameter.name)
            if parameter.required or value != parameter.default:
                table[parameter.name] = _plain(value)
        return table

    def replace(self, **changes: Any) -> Self:
        """A copy with some parameters changed, validated anew."""
        return self.from_dict({p.name: getattr(self, p.name) for p in self.parameters} | changes)


def _is_constant(base: type, key: str) -> bool:
    return "ClassVar" in str(inspect.get_annotations(base).get(key, ""))
