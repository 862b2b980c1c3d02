"""Imports point down, and each heavy library has one home."""

import ast
import tomllib
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"__main__"},
    {"cli", "flows"},
    {"pipeline"},
    {"alerts"},
    {"reporting"},
    {"marketdata"},
    {"store"},
    {"portfolios"},
    {"quality"},
    {"models"},
    {"backtests"},
    {"config"},
    {"specs"},
    {"conventions", "currencies"},
    {"tabular"},
    {"environment", "inputs", "retries", "stopping"},
    {"date_arithmetic", "digests", "errors", "gc_tuning", "phrases", "safe_files", "version"},
]
HOMES = {"prefect": "flows", "prefect_dask": "flows", "duckdb": "store", "yfinance": "marketdata", "numba": "models"}
SOURCES = [path for folder in ("cevt", "flows") for path in (ROOT / folder).rglob("*.py")]


def part_of(path):
    first, second, *_ = path.relative_to(ROOT).with_suffix("").parts
    return second if first == "cevt" else first


def statements(node):
    """Yield the statements at every depth. Expressions are most of a file, and cannot hold an import."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from statements(child)


@cache
def imports(path):
    """Return each name that a file imports, split at its dots."""
    names = []
    for node in statements(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and not node.level:
            names += [[*node.module.split("."), alias.name] for alias in node.names]
    return names


def own_parts(part):
    paths = [path for path in SOURCES if part_of(path) == part]
    names = [name for path in paths for name in imports(path) if name[0] == "cevt" and len(name) > 1]
    return {name[1] for name in names} - {part}


@pytest.mark.parametrize("part", sorted({part_of(path) for path in SOURCES} - {"__init__"}))
def test_imports_point_down(part):
    [depth] = [depth for depth, layer in enumerate(LAYERS) if part in layer]
    assert own_parts(part) <= set().union(*LAYERS[depth + 1 :])


def test_models_and_backtests_know_no_settings_file():
    assert "config" not in own_parts("models") | own_parts("backtests")


def test_each_heavy_library_has_one_home():
    users = {(name[0], part_of(path)) for path in SOURCES for name in imports(path) if name[0] in HOMES}
    assert users == set(HOMES.items())


def test_one_folder_knows_numba():
    users = {path.parent for path in SOURCES if any(name[0] in ("numba", "llvmlite") for name in imports(path))}
    assert users == {ROOT / "cevt" / "models" / "compiled"}


def test_no_part_imports_the_root_which_imports_them_all():
    assert [path for path in SOURCES if ["cevt"] in imports(path)] == []


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {".".join(path.parent.relative_to(ROOT).parts) for path in SOURCES}
    assert set(listed) == {name if name.startswith("cevt") else f"cevt.{name}" for name in folders | {"sql"}}
