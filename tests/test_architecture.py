"""Imports point one way, each class name means one thing, and numerical code is silent."""

import ast
import graphlib
import tomllib
from collections import defaultdict
from pathlib import Path

import pytest

LIBRARY = Path(__file__).parents[1] / "lib/eigenwave"
ROWS = [
    "ew",
    "explorer",
    "flow",
    "experiments",
    "command",
    "survey",
    "plotting formats",
    "tomography",
    "velocity migration multiples",
    "attributes",
    "crs redatuming modelling",
    "search",
    "coherence traveltimes",
    "conditioning moveout optimisers",
    "geometry",
    "runtime backends",
    "dependencies backend_choice",
    "data",
    "notes errors",
]
DEPTH = {package: depth for depth, row in enumerate(ROWS) for package in row.split()}
# The top file only names what is public, and holds the version.
FILES = {
    ".".join(file.relative_to(LIBRARY).with_suffix("").parts).removesuffix(".__init__"): file
    for file in sorted(LIBRARY.rglob("*.py"))
    if file != LIBRARY / "__init__.py"
}
TREES = {module: ast.parse(file.read_text("utf-8")) for module, file in FILES.items()}


def package_of(module):
    return module.partition(".")[0]


def imports(module):
    """Full names, wherever in the file they are imported."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def own_imports(module):
    ours = (name.partition(".")[2] for name in imports(module) if name.startswith("eigenwave."))
    found = {name if name in FILES else name.rpartition(".")[0] for name in ours}
    assert found <= FILES.keys(), f"{module} imports through the public names"
    return found


def test_every_package_has_its_row():
    assert set(map(package_of, FILES)) == DEPTH.keys()


def test_a_package_imports_only_from_the_rows_below():
    upwards = [
        f"{module} imports {other}"
        for module in FILES
        for other in own_imports(module)
        if package_of(other) != package_of(module)
        and DEPTH[package_of(other)] <= DEPTH[package_of(module)]
    ]
    assert not upwards, "\n".join(upwards)


def test_no_files_import_each_other_in_a_circle():
    graphlib.TopologicalSorter({module: own_imports(module) for module in FILES}).prepare()


def test_no_class_name_is_defined_twice():
    homes = defaultdict(list)
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(module)
    twice = [f"{name}: {', '.join(found)}" for name, found in homes.items() if len(found) > 1]
    assert not twice, "\n".join(twice)


@pytest.mark.parametrize("package", [name for name in DEPTH if DEPTH[name] > DEPTH["plotting"]])
def test_numerical_code_neither_prints_nor_plots(package):
    for module in (module for module in FILES if package_of(module) == package):
        names = {node.id for node in ast.walk(TREES[module]) if isinstance(node, ast.Name)}
        assert "print" not in names, module
        outside = set(map(package_of, imports(module)))
        assert not outside & {"matplotlib", "rich", "SCons", "eigenwave_programs"}, module


def test_the_wheel_holds_every_package():
    """An editable installation finds a package that is not listed, and so hides its absence."""
    root = Path(__file__).parents[1]
    listed = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {file.parent.relative_to(root / "lib") for file in root.glob("lib/eigenwave/**/*.py")}
    assert {".".join(folder.parts) for folder in folders} <= set(listed)
