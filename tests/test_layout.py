"""The folders that docs/code.md maps, and the rules between them."""

import ast
import re
from functools import cache
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import fastvem as fv
import fastvem_kernels
from support import ROOT

# Each imports only from those after it.
FOLDERS = {
    fv: [
        "cli",
        "problems",
        "results",
        "conditions",
        "discrete",
        "generate",
        "mesh",
        "solvers",
        "io",
        "runtime",
        "inputs",
        "errors",
    ],
    fastvem_kernels: [
        "tracers",
        "equations",
        "space",
        "sparse",
        "mesh",
        "dense",
        "jit",
        "linking",
        "cache",
        "internals",
        "arrays",
    ],
}
packages = pytest.mark.parametrize("package", FOLDERS, ids=lambda package: package.__name__)


@cache
def sources_of(package):
    """Module: its syntax tree."""
    root = Path(package.__file__).parent
    return {
        ".".join(path.relative_to(root.parent).with_suffix("").parts): ast.parse(path.read_bytes())
        for path in root.rglob("*.py")
    }


def imports_of(package):
    """Module: the modules and names that it imports, anywhere in its text."""
    graph = {}
    for module, tree in sources_of(package).items():
        found = graph[module.removesuffix(".__init__")] = set()
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
                found |= {base} if node.module else {f"{base}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
    return graph


def test_imports_have_no_cycle_and_kernels_know_nothing_of_the_library():
    kernels, library = imports_of(fastvem_kernels), imports_of(fv)
    TopologicalSorter(kernels | library).prepare()  # It raises on a cycle.
    assert not [name for names in kernels.values() for name in names if name.partition(".")[0] == "fastvem"]


@packages
def test_each_folder_imports_only_from_those_below_it(package):
    order, prefix = FOLDERS[package], package.__name__ + "."

    def folder_of(name):
        return name.removeprefix(prefix).partition(".")[0]

    inside = {module: names for module, names in imports_of(package).items() if module.startswith(prefix)}
    inside.pop(prefix + "__main__", None)
    assert set(map(folder_of, inside)) == set(order)
    for module, names in inside.items():
        above = order[: order.index(folder_of(module))]
        assert not [name for name in names if name.startswith(prefix) and folder_of(name) in above], module


def test_the_map_lists_the_folders_in_their_order():
    text = (ROOT / "docs" / "code.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `(\w+)(?:/|\.py)` \|", text, re.MULTILINE)
    assert listed == [folder for order in FOLDERS.values() for folder in order]


@packages
def test_no_module_reaches_into_anothers_private_attributes(package):
    """A private attribute is read through `self`, or in the module that sets or defines it."""
    of_libraries = {"_make", "_replace", "_asdict", "_fields", "_getframe", "_linking_libraries", "_getvalue"}
    for module, tree in sources_of(package).items():
        attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
        own = {node.attr for node in attributes if getattr(node.value, "id", "") == "self"}
        own |= {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
        private = {node.attr for node in attributes if re.match("_[a-z]", node.attr)}
        assert private - own - of_libraries == set(), module


def test_only_the_solvers_know_a_solvers_name():
    from fastvem.solvers import NAMES

    for module, tree in sources_of(fv).items():
        if not module.startswith("fastvem.solvers"):
            texts = {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
            assert texts & set(NAMES) <= {"auto"}, module
