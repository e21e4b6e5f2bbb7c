"""Imports point down the list of layers only, and the heavy libraries each have one importer."""

import ast
import shutil
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import lwmpi

PACKAGE = Path(lwmpi.__file__).parent
LAYERS = [
    {"__main__"},
    {"cli"},
    {"studies"},
    {"simulation"},
    {"config"},
    {"views"},
    {"solution"},
    {"files"},
    {"validation"},
    {"solver"},
    {"parallel"},
    {"problems"},
    {"scheme"},
    {"equations", "mesh"},
    {"codegen"},
    {"math"},
    {"ad"},
    {"user_errors"},
    {"errors", "names"},
]
DEPTH = {room: depth for depth, layer in enumerate(LAYERS) for room in layer}
MODULES = [path for path in sorted(PACKAGE.rglob("*.py")) if path != PACKAGE / "__init__.py"]


def room_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imports_of(path):
    """Every name that a module imports, also inside functions, split at its dots."""
    package = path.relative_to(PACKAGE.parent).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = package[: len(package) + 1 - node.level] if node.level else ()
            yield from ([*parent, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names)


def test_every_module_belongs_to_a_layer():
    assert {room_of(path) for path in MODULES} == set(DEPTH)


def test_imports_point_down():
    upward = [
        f"{path.relative_to(PACKAGE)} imports {'.'.join(name)}"
        for path in MODULES
        for name in imports_of(path)
        if name[0] == "lwmpi" and name[1:] not in ([], ["__version__"])
        if DEPTH.get(name[1], -1) < DEPTH[room_of(path)]
    ]
    assert not upward


def test_no_files_import_each_other_in_a_circle():
    def file_of(name):
        """A package's `__init__` counts only where a name is taken from it."""
        for path in (PACKAGE.parent.joinpath(*name[:end]) for end in (len(name), len(name) - 1)):
            for file in (path.with_suffix(".py"), path / "__init__.py"):
                if file in MODULES:
                    return file
        return None

    graph = {path: {file_of(name) for name in imports_of(path) if name[0] == "lwmpi"} for path in MODULES}
    assert len(list(TopologicalSorter(graph).static_order())) >= len(MODULES)


@pytest.mark.parametrize(
    ("library", "folders"),
    [("mpi4py", {"parallel"}), ("llvmlite", {"codegen", "kernels"}), ("numba", {"kernels"})],
)
def test_few_folders_import_the_library(library, folders):
    assert {path.parent.name for path in MODULES for name in imports_of(path) if name[0] == library} == folders


def test_the_kernels_depend_on_no_file_that_their_cache_key_misses():
    kernels = [path for path in (PACKAGE / "solver" / "kernels").glob("*.py") if path.name != "machine_code.py"]
    assert {tuple(name[:3]) for path in kernels for name in imports_of(path) if name[0] == "lwmpi"} == {
        ("lwmpi", "solver", "kernels")
    }


def loaded_by(code):
    report = "import sys; print(*{name.partition('.')[0] for name in sys.modules})"
    done = subprocess.run([sys.executable, "-c", f"{code}\n{report}"], capture_output=True, text=True, check=True)
    return set(done.stdout.split())


def test_help_for_every_command_imports_no_heavy_library():
    loaded = loaded_by("from lwmpi.cli.main import COMMANDS, build_parser; build_parser(COMMANDS).format_help()")
    assert "lwmpi" in loaded
    assert not loaded & {"numpy", "h5py", "mpi4py", "llvmlite", "numba", "matplotlib", "pydantic", "rich", "yaml"}


def test_loading_a_solution_needs_neither_mpi_nor_a_compiler():
    loaded = loaded_by("from lwmpi import load")
    assert "h5py" in loaded
    assert not loaded & {"mpi4py", "llvmlite", "numba", "matplotlib"}


@pytest.mark.parametrize("words", [["plot", "--output", "plot.png"], ["export"]])
def test_plots_and_exports_need_no_compiler(tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    shutil.copy(Path(__file__).parent / "simulation" / "format_1.h5", "old.h5")
    loaded = loaded_by(f"from lwmpi.cli.main import main; assert main({[*words, 'old.h5']}) == 0")
    assert "h5py" in loaded
    assert not loaded & {"llvmlite", "numba"}


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in MODULES)
    names = Counter(node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
