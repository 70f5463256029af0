"""Packages meet at their public names, at their `_shared` modules, or in the core and `_cli`."""

import ast
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parents[1] / "rt_tracker"


def imports(path):
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}".split(".") for alias in node.names)


def test_no_package_reaches_into_anothers_private_modules():
    packages = {path.parent.name for path in ROOT.glob("*/__init__.py")} - {"_cli"}
    reaches = [
        f"{path.relative_to(ROOT)} imports {'.'.join(parts)}"
        for path in ROOT.rglob("*.py")
        for parts in imports(path)
        if parts[0] == ROOT.name and parts[1] in packages - {path.relative_to(ROOT).parts[0]}
        if parts[2:3] != ["_shared"] and any(part.startswith("_") for part in parts[2:])
    ]
    assert reaches == []
