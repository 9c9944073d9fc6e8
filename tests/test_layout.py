"""Imports follow the flow of data, wherever in a file they stand."""

import ast
import graphlib
import re
import tomllib
from pathlib import Path

import pytest

import fastsil as fs

ROOT = Path(__file__).resolve().parents[1]
SOURCE = ROOT / "src"

# What each folder may import of its package's other folders. Files beside the folders join them.
ALLOWED = {
    "fastsil.core": "",
    "fastsil.readers": "core",
    "fastsil.prepare": "core",
    "fastsil.filtrations": "core",
    "fastsil.summaries": "core",
    "fastsil.bootstrap": "core",
    "fastsil.batch": "core readers prepare filtrations summaries",
    "tate.inputs": "",
    "tate.datasets": "inputs",
    "tate.models": "inputs",
    "tate.inference": "inputs",
    "tate.results": "inputs inference",
    "tate.designs": "inputs inference models results",
    "tate.study": "datasets inputs inference results",
    "tate.study.tables": "",
    "tate.study.report": "",
    "tate.study.commands": "tables report",
}


# The private modules of fastsil that tate may use.
SHARED = {"fastsil.bootstrap.gaussian", "fastsil.drawing"}


def name_of(path):
    return ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__")


FILES = [path for path in SOURCE.rglob("*") if path.suffix in (".py", ".pyx", ".pxd", ".pxi")]
MODULES = set(map(name_of, FILES))


def named_in(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix != ".py":
        yield from re.findall(r"^\s*(?:from|c?import) ([\w.]+)", text, re.MULTILINE)
        return
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.fixture(scope="module")
def imports():
    found = {module: set() for module in MODULES}
    for path in FILES:
        for name in named_in(path):
            found[name_of(path)] |= {name if name in MODULES else name.rpartition(".")[0]} & MODULES
    return {module: used - {module} for module, used in found.items()}


def within(module, folder):
    return f"{module}.".startswith(f"{folder}.")


def test_folders_import_only_what_lies_before_them(imports):
    folders = {name_of(path.parent) for path in FILES if path.parent.parent.parent == SOURCE}
    assert folders <= ALLOWED.keys()
    broken = [
        f"{module} imports {used}"
        for folder, allowed in ALLOWED.items()
        for other in ALLOWED.keys() - {folder}
        if other.rpartition(".")[0] == folder.rpartition(".")[0]
        and other.rpartition(".")[2] not in allowed.split()
        for module in imports
        for used in imports[module]
        if within(module, folder) and within(used, other)
    ]
    assert not broken


def test_tate_uses_the_public_names_of_fastsil_alone(imports):
    for path in FILES:
        module = name_of(path)
        if within(module, "fastsil"):
            assert not any(within(used, "tate") for used in imports[module]), module
            continue
        assert {used for used in imports[module] if used.startswith("fastsil.")} <= SHARED, module
        names = re.findall(r"\bfs\.(\w+)", path.read_text(encoding="utf-8"))
        assert set(names) <= {*fs.__all__, "__version__"}, module


def test_parsed_flags_stop_at_the_commands():
    users = {name_of(p) for p in FILES if any(n.startswith("argparse") for n in named_in(p))}
    assert users
    assert all(within(module, "tate.study.commands") for module in users)


def test_no_imports_close_a_circle(imports):
    # The package `tate` loads its names on first use, so importing it imports none of them.
    order = graphlib.TopologicalSorter(imports | {"tate": set()}).static_order()
    assert set(order) == MODULES


def test_the_package_and_its_build_give_one_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["version"] == fs.__version__
