"""The modules of a folder do not import each other in a circle, not even inside functions or for annotations."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import lwmpi


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


@pytest.mark.parametrize("folder", ["ad", "equations", "mesh", "problems"])
def test_a_folders_modules_can_be_put_in_order(folder):
    root = Path(lwmpi.__file__).parents[1]
    modules = {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (root / "lwmpi" / folder).rglob("*.py")
    }
    imports = {name: modules.keys() & set(imported_by(path)) for name, path in modules.items()}
    assert any(imports.values())
    assert set(TopologicalSorter(imports).static_order()) == set(modules)
