"""The schemes, payoffs and models that are known by name. This is fdkit's only global state."""

import os
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from typing import Any, NamedTuple, TypeVar

from fdkit.contracts.payoff import Payoff
from fdkit.errors import PluginWarning, unknown
from fdkit.hookspecs import BASES, call_hooks, kind_of, names_of, vet
from fdkit.models import BUILT_IN
from fdkit.params import Spec
from fdkit.pde.scheme import Scheme

OFF_SWITCH = "FDKIT_DISABLE_PLUGINS"

Class = TypeVar("Class", bound=type[Spec])


class Plugin(NamedTuple):
    """A plugin, the names that it provides by kind, and what is wrong with it, if anything.

    `package` is the installed package that it comes from. `enabled` is false if it is switched off.
    """

    name: str
    version: str
    provides: Mapping[str, tuple[str, ...]]
    problem: str = ""
    package: str = ""
    enabled: bool = True


@dataclass(eq=False)
class _Source:
    """Where classes come from. It has a `point` until that is loaded."""

    name: str
    package: str = ""
    version: str = ""
    point: EntryPoint | None = None
    classes: tuple[Any, ...] = ()
    problem: str = ""
    enabled: bool = True

    def __str__(self) -> str:
        return f"the plugin {self.name!r} of {self.package}" if self.package else "fdkit.register"


class _View:
    """Who has which name: the first source to ask for it. A view never changes, so it is read without a lock."""

    def __init__(self, installed: Iterable[_Source], registered: tuple[Any, ...]) -> None:
        self.registered = registered
        self.classes: dict[str, dict[str, Any]] = {kind: {} for kind in BASES}
        self.owners: dict[Any, _Source] = {}
        self.plugins = [self._add(source) for source in installed]
        if registered:
            self.plugins.append(self._add(_Source("registered", classes=registered)))

    def clash(self, cls: Any, source: object) -> str:
        """Why this class cannot have its names, or nothing."""
        kind = kind_of(cls)
        for name in names_of(cls):
            if (holder := self.classes[kind].get(name, cls)) is not cls:
                return (
                    f"the {kind} name {name!r} belongs to {holder.__name__}, from {self.owners[holder]}, "
                    f"so {cls.__name__}, from {source}, is left out"
                )
        return ""

    def _add(self, source: _Source) -> Plugin:
        provides: dict[str, tuple[str, ...]] = {}
        problems = [source.problem]
        for cls in source.classes:
            problems.append(self.clash(cls, source))
            if not problems[-1] and cls not in self.owners:
                kind = kind_of(cls)
                self.owners[cls] = source
                self.classes[kind] |= dict.fromkeys(names_of(cls), cls)
                provides[kind] = (*provides.get(kind, ()), cls.name)
        problem = "; ".join(filter(None, problems))
        return Plugin(source.name, source.version, provides, problem, source.package, source.enabled)


class _ThisThread(threading.local):
    loading: tuple[_Source, ...] = ()
    borrowed: _View | None = None


class _Registry:
    """Loads the plugins on first use.

    A plugin may use the registry while it is imported, whoever began that import. So the lock is never held while
    a plugin's code runs, and one that is only half imported is left for a later call.
    """

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.thread = _ThisThread()
        self.sources: list[_Source] = []
        self.view = _View((), ())
        self.settled = False
        self.warned: set[str] = set()

    def current(self) -> _View:
        if not self.settled:
            self._load()
        return self.thread.borrowed or self.view

    def _load(self) -> None:
        with self.lock:
            if not self.sources:
                self.sources = _discover()
                self.view = _View(self.sources, ())
        for source in self.sources:
            if (point := source.point) and source not in self.thread.loading:
                self.thread.loading += (source,)
                try:
                    self._load_one(source, point)
                finally:
                    self.thread.loading = self.thread.loading[:-1]
        # A warning may be set to raise, and must not do so inside another plugin's import.
        if not self.thread.loading:
            self._warn()

    def _load_one(self, source: _Source, point: EntryPoint) -> None:
        package = point.module.partition(".")[0]
        found, problem = [], ""
        try:
            module = point.load()
            if package not in _half_imported():
                found = call_hooks(module)
        except (Exception, SystemExit) as error:
            problem = " ".join(f"{type(error).__name__}: {error}".split())
        unfinished = _half_imported()
        if package in unfinished or (unfinished and "partially initialized" in problem):
            return
        with self.lock:
            if source.point is None:
                return
            # What a plugin's own modules passed to `register` stands or falls with the plugin.
            own = [cls for cls in self.view.registered if cls.__module__.partition(".")[0] == package]
            if not (problem or found or own or any(hasattr(module, f"fdkit_{kind}s") for kind in BASES)):
                problem = f"{point.value} defines none of the hooks fdkit_schemes, fdkit_payoffs and fdkit_models"
            source.point, source.problem, source.classes = None, problem, () if problem else (*found, *own)
            self.view = _View(self.sources, tuple(cls for cls in self.view.registered if cls not in own))

    def _warn(self) -> None:
        with self.lock:
            self.settled = not any(source.point for source in self.sources)
            messages = [f"the plugin {p.name!r} is broken: {p.problem}" for p in self.view.plugins if p.problem]
            names = {_plain(name) for source in self.sources for name in (source.name, source.package)}
            messages += [f"{OFF_SWITCH} names {name!r}, which is not installed" for name in _switched_off() - names]
            fresh = [message for message in messages if message not in self.warned]
            self.warned.update(fresh)
        for message in fresh:
            warnings.warn(message, PluginWarning, stacklevel=2)


def _discover() -> list[_Source]:
    sources = [_Source("models", "fdkit", sys.modules["fdkit"].__version__, classes=tuple(BUILT_IN))]
    for point in entry_points(group="fdkit"):
        # Each reading of a package's metadata parses all of it.
        about = point.dist.metadata if point.dist else {"Name": point.module, "Version": ""}
        sources.append(_Source(point.name, about["Name"] or point.module, about["Version"] or "", point))
    off = _switched_off()
    for source in sources:
        if {_plain(source.name), _plain(source.package)} & off:
            source.point, source.classes, source.enabled = None, (), False
    # The built-in plugins come first, so that nothing can take their names.
    return sorted(sources, key=lambda source: (source.package != "fdkit", source.name, source.package))


def _switched_off() -> set[str]:
    return set(_plain(os.environ.get(OFF_SWITCH, "")).replace(",", " ").split())


def _plain(name: str) -> str:
    return name.lower().replace("_", "-")


def _half_imported() -> set[str]:
    """The top-level packages that have a module whose import has begun and not ended."""
    # A static look-up, because touching a lazily loaded module would load it.
    specs = [(name, _attributes(module).get("__spec__")) for name, module in sys.modules.copy().items()]
    return {name.partition(".")[0] for name, spec in specs if getattr(spec, "_initializing", False)}


def _attributes(module: object) -> Mapping[str, Any]:
    try:
        return object.__getattribute__(module, "__dict__")
    except AttributeError:
        return {}


_registry = _Registry()


def plugins() -> list[Plugin]:
    """Every plugin that was found. What `register` was given comes last, under the name "registered"."""
    return list(_registry.current().plugins)


def classes(kind: str) -> Mapping[str, Any]:
    """The registered classes of one kind, "scheme", "payoff" or "model", by name and by alias."""
    return _registry.current().classes[kind]


def register(cls: Class) -> Class:
    """Make a subclass of `Scheme`, `Payoff` or `Model` known by its `name`, and return it. Use it as a decorator.

    It replaces what was registered under that name before, so a notebook's cell can be run again. The names of
    built-in and installed plugins are refused.
    """
    vet(cls)
    _registry.current()
    with _registry.lock:
        others = tuple(c for c in _registry.view.registered if (kind_of(c), c.name) != (kind_of(cls), cls.name))
        without = _View(_registry.sources, others)
        if clash := without.clash(cls, _Source("registered")):
            raise ValueError(f"{clash}: give it another name")
        if cls not in without.owners:
            _registry.view = _View(_registry.sources, (*others, cls))
    return cls


def unregister(what: str | type[Spec]) -> None:
    """Undo `register`, given the class or its name."""
    with _registry.lock:
        before = _registry.view.registered
        after = tuple(cls for cls in before if cls is not what and cls.name != what)
        if after == before:
            raise unknown("registered name", getattr(what, "name", what), [cls.name for cls in before])
        _registry.view = _View(_registry.sources, after)


def registered() -> tuple[type[Spec], ...]:
    """The classes that came through `register`, which another process does not know of."""
    return (_registry.thread.borrowed or _registry.view).registered


@contextmanager
def borrowing(classes: tuple[type[Spec], ...]) -> Iterator[None]:
    """Let this thread see another process's `registered()` in place of its own, and keep nothing afterwards.

    A worker that lives long serves many callers, whose classes may share a name.
    """
    before = _registry.thread.borrowed
    if classes != registered():
        _registry.current()
        _registry.thread.borrowed = _View(_registry.sources, classes)
    try:
        yield
    finally:
        _registry.thread.borrowed = before


def build(key: str, value: Any, known: Mapping[str, Any], base: type) -> Any:
    """One of the `known` classes, from its name, a table with its name and keys, the class, or an instance."""
    if base is Scheme and isinstance(value, Scheme | type):
        _vet_unless_known(value if isinstance(value, type) else type(value), known)
    if isinstance(value, base):
        return value
    if isinstance(value, type) and issubclass(value, base):
        return value.from_dict({})  # type: ignore[attr-defined]
    table = {"name": value} if isinstance(value, str) else value
    if not isinstance(table, Mapping) or "name" not in table:
        raise ValueError(f"{key} must be a name, or a table with the key 'name': one of {', '.join(sorted(known))}")
    if not isinstance(table["name"], str) or table["name"] not in known:
        raise unknown(key, table["name"], known)
    return known[table["name"]].from_dict({k: v for k, v in table.items() if k != "name"})


def _vet_unless_known(cls: Any, known: Mapping[str, Any]) -> None:
    if issubclass(cls, Scheme) and known.get(cls.name) is not cls:
        vet(cls)


def payoff(name: str, **parameters: Any) -> Payoff:
    """The registered payoff of this name, as in `payoff("call", strike=100)`."""
    known = classes("payoff")
    if type(name) is str and name in known:
        return known[name].from_dict(parameters)
    return build("payoff", {"name": name, **parameters}, known, Payoff)


def scheme(name: str, **parameters: Any) -> Scheme:
    """The registered scheme of this name, as in `scheme("mcs", theta=0.5)`."""
    return build("scheme", {"name": name, **parameters}, classes("scheme"), Scheme)
