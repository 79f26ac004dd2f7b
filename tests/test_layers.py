"""import-linter reads only Python files, so this holds the compiled modules to its layers."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_compiled_modules_import_only_from_their_own_layer_and_below():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
    layers = [layer.strip("()") for layer in contracts[0]["layers"]]
    imports = {
        (path.relative_to(ROOT).parts[1], folder)
        for pattern in ("*.pyx", "*.pxd")
        for path in (ROOT / "fdkit").rglob(pattern)
        for folder in re.findall(r"^\s*(?:from|c?import) fdkit(?:\.| c?import )(\w+)", path.read_text("utf-8"), re.M)
    }
    assert ("pricing", "pde") in imports
    assert not [(user, used) for user, used in imports if layers.index(used) < layers.index(user)]
    assert not imports & {("reference", "pde"), ("reference", "core")}
