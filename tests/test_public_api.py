"""Holds the public names and signatures, which must keep working. Run this file to rewrite the list."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import fdkit as fd
from fdkit import cli, registry
from fdkit.pricing.method import Method

SNAPSHOT = Path(__file__).with_name("public_api.txt")
MODULES = ["", ".core", ".notebook", ".params", ".reference", ".studies", ".studies.papers", ".testing"]
# Methods that only the engine calls. They take private types, and are free to change.
ENGINE_HOOKS = {"axes", "bumps", "claim", "domain", "for_assets", "jumps", "may_rotate", "own_solver", "plain", "spans"}
ENGINE_HOOKS |= {"levels_for", "schedule", "spread", "towards"}
# Users receive these and never build them; and the marker's signature is pluggy's.
NOT_CONSTRUCTED = {"fdkit.Result", "fdkit.Solution", "fdkit.hookimpl"}


def signature(thing):
    try:
        found = inspect.signature(thing)
    except (TypeError, ValueError):
        return ""
    bare = [parameter.replace(annotation=parameter.empty) for parameter in found.parameters.values()]
    bare = [parameter for parameter in bare if not parameter.name.startswith("_")]
    return re.sub(r"<[^<>]*>", "…", str(found.replace(parameters=bare, return_annotation=found.empty)))


def members(cls):
    for base in cls.__mro__:
        if base.__module__.startswith("fdkit") and (base is cls or base.__name__ in ("Stencil", "Discretisation")):
            for name, member in vars(base).items():
                is_code = callable(member) or hasattr(member, "__get__")
                if is_code and not name.startswith("_") and name not in ENGINE_HOOKS:
                    yield name, getattr(cls, name)


def public_things():
    for module in (import_module(f"fdkit{suffix}") for suffix in MODULES):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)


def surface():
    lines = {f"command {name}" for name in cli.COMMANDS} | {f"method{signature(Method)}"}
    for path, thing in public_things():
        lines.add(path + ("" if path in NOT_CONSTRUCTED else signature(thing)))
        if inspect.isclass(thing):
            lines |= {f"{path}.{name}{signature(member)}" for name, member in members(thing)}
    for kind in ("scheme", "payoff", "model"):
        built_in = {name: cls for name, cls in registry.classes(kind).items() if cls.__module__.startswith("fdkit")}
        lines |= {f"{kind} {name}{signature(cls)}" for name, cls in built_in.items()}
    return sorted(lines)


def test_the_public_surface_is_the_one_on_record():
    assert surface() == SNAPSHOT.read_text("utf-8").splitlines()


def test_every_public_name_has_a_docstring():
    things = [(path, thing) for path, thing in public_things() if thing is not fd.core.Array]
    for path, thing in list(things):
        if inspect.isclass(thing):
            things += [(f"{path}.{name}", member) for name, member in members(thing) if callable(member)]
    assert not [path for path, thing in things if not inspect.getdoc(thing)]


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(surface()) + "\n", "utf-8")
