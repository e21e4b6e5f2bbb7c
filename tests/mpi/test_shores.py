"""Lakes and their shores on several ranks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import lwmpi

WEDGE = {"file": Path(__file__).parents[1] / "mesh" / "wedge_41.msh"}
WAVY = {"domain": [[0, 2], [0, 2]], "elements": 7, "mapping": "wavy"}


@dataclass(frozen=True)
class Islands(lwmpi.Problem):
    tilt: float
    default_boundaries = "wall"

    def fields(self, x):
        return {"bed": 0.6 * np.sin(9 * x[0] + 1) * np.cos(5 * x[-1]) - 0.2}

    def initial(self, x):
        return {"depth": np.maximum(self.tilt * x[0] - self.fields(x)["bed"], 0), "velocity": 0, "dye": x[0] < 0.9}


@pytest.mark.mpi
@pytest.mark.parametrize("tilt", [0.0, 0.1])
@pytest.mark.parametrize(
    ("mesh", "changes"),
    [
        ({"domain": [[0, 2]], "elements": 12}, {"mesh.elements": 61}),
        (WAVY, {"mesh.elements": [19, 12]}),
        (WEDGE, {"mesh.refine": 1}),
    ],
    ids=["line", "wavy", "file"],
)
def test_ranks_probe_and_remap_a_shore_with_the_bits_of_one(world, shared_path, mesh, changes, tilt):
    equation, time = {"name": "shallow-water", "tracers": ["dye"]}, {"end": 9, "max_steps": 5}
    config = {"equation": equation, "problem": Islands(tilt), "mesh": mesh, "scheme": {"degree": 2}, "time": time}
    probes = np.random.default_rng(0).uniform(0.8, 1.2, (9, 1 if mesh.get("elements") == 12 else 2)).tolist()

    def outcome(name, comm):
        first = lwmpi.run(config, {"output": {"directory": shared_path / name, "probes": probes}}, comm=comm)
        moved = changes | {"start_from": first.directory, "output.directory": shared_path / f"{name}-next"}
        second = lwmpi.run(config, moved, comm=comm)
        return second.solution.conserved.tobytes(), second.warnings, (first.directory / "probes.csv").read_text()

    shared = outcome("shared", None)
    with world.together():
        assert world.rank or shared == outcome("alone", MPI.COMM_SELF)
