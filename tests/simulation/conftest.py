import sys
from pathlib import Path

import pytest

import lwmpi

# The kill campaign's way of starting and comparing runs serves these tests too.
sys.path.insert(0, str(Path(__file__).parents[2] / "tools"))


@pytest.fixture
def sod(tmp_path):
    """`sod("name", {...})` runs a small shock tube with a probe, in the directory of that name."""

    def run(name="run", changes=None, **flags):
        small = {"mesh.elements": [20], "output.probes": [[0.6]], "output.history_steps": 3}
        return lwmpi.run("sod", small | {"output.directory": str(tmp_path / name)} | (changes or {}), **flags)

    return run


@pytest.fixture
def contents():
    """Every file of a directory, with its bytes."""
    return lambda directory: {path.name: path.read_bytes() for path in directory.iterdir()}
