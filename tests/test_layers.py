"""Imports run one way."""

import ast
import graphlib
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(path.relative_to(ROOT / folder).with_suffix("").parts): path
    for folder in ("fsw", "sim", "hil")
    for path in (ROOT / folder).rglob("*.py")
}


def imports_of(module):
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            for alias in node.names:
                named = (f"{source}.{alias.name}", f"{source}.{alias.name}.__init__", f"{source}.__init__")
                yield next((name for name in named if name in FILES), source)


IMPORTS = {module: set(imports_of(module)) for module in FILES}


def within(name, packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages.split())


@pytest.mark.parametrize(
    ("imported", "only_by"),
    [
        ("colamon_sim", "colamon_sim"),
        ("colamon_hil", "colamon_hil"),
        ("numba llvmlite colamon._core", "colamon._core colamon._build"),
        ("colamon._build", "colamon._build colamon_hil"),
        ("colamon._cli", "colamon._cli colamon.__main__ colamon_sim colamon_hil"),
        ("colamon._service zmq", "colamon._service colamon._cli colamon_sim colamon_hil"),
        ("colamon._ground scipy matplotlib", "colamon._ground colamon._cli colamon_sim"),
    ],
)
def test_a_layer_is_imported_only_from_above(imported, only_by):
    users = [module for module, names in IMPORTS.items() if any(within(name, imported) for name in names)]
    assert users
    assert [module for module in users if not within(module, only_by)] == []


def test_the_core_imports_only_its_records_and_constants():
    used = {name for module in IMPORTS if within(module, "colamon._core") for name in IMPORTS[module] & FILES.keys()}
    assert {name for name in used if not within(name, "colamon._core colamon._abi")} == {"colamon._earth"}


def test_there_is_no_cycle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) >= FILES.keys()
