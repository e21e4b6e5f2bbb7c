import pytest

import lwmpi

# This scheme is quick to trace, which is most of what so small a run costs.
SMALL = {
    "mesh.elements": [40],
    "scheme": {"degree": 1, "blending": "first-order", "admissibility": False},
    "output.probes": [[0.6]],
    "output.history_steps": 3,
}


@pytest.fixture
def sod(tmp_path):
    """`sod("name", {...})` runs a small shock tube with a probe, in the directory of that name."""

    def run(name="run", changes=None, **flags):
        return lwmpi.run("sod", SMALL | {"output.directory": str(tmp_path / name)} | (changes or {}), **flags)

    return run


@pytest.fixture
def contents():
    """Every file of a directory, with its bytes."""
    return lambda directory: {path.name: path.read_bytes() for path in directory.iterdir()}
