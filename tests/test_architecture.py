"""Imports point one way, and numerical code neither prints nor plots."""

import ast
from pathlib import Path

import pytest

LIBRARY = Path(__file__).parents[1] / "lib/eigenwave"
LAYERS = [
    "flow",
    "command",
    "survey",
    "plotting formats",
    "imaging",
    "crs redatuming modelling",
    "coherence traveltimes",
    "conditioning moveout optimisers",
    "data execution",
    "errors",
]
DEPTH = {package: depth for depth, layer in enumerate(LAYERS) for package in layer.split()}
PACKAGES = sorted(path.parent.name for path in LIBRARY.glob("*/__init__.py"))


def nodes(package):
    for file in (LIBRARY / package).glob("*.py"):
        yield from ast.walk(ast.parse(file.read_text("utf-8")))


def imports(package):
    for node in nodes(package):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_imports_only_from_below(package):
    used = {name.split(".")[1] for name in imports(package) if name.startswith("eigenwave.")}
    used &= set(DEPTH) - {package, "data", "execution"}
    assert not {other for other in used if DEPTH[other] <= DEPTH[package]}


@pytest.mark.parametrize("package", [name for name in PACKAGES if DEPTH[name] > DEPTH["plotting"]])
def test_numerical_code_neither_prints_nor_plots(package):
    assert "print" not in {node.id for node in nodes(package) if isinstance(node, ast.Name)}
    outside = {name.partition(".")[0] for name in imports(package)}
    assert not outside & {"matplotlib", "rich", "SCons", "eigenwave_programs"}
