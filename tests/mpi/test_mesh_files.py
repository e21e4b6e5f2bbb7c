"""Meshes from files, and boxes that no grid of blocks fits, on several ranks."""

from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import lwmpi
from lwmpi.config import build_case, load_settings

WEDGE = {"mesh": {"file": Path(__file__).parents[1] / "mesh" / "wedge_41.msh", "refine": 1}, "boundaries": "wall"}
SMALL = {"mesh": {"domain": [[0, 1], [0, 1]], "elements": 2, "mapping": "wavy"}}


@pytest.mark.mpi
@pytest.mark.parametrize("mesh", [WEDGE, SMALL], ids=["file", "box"])
def test_ranks_resume_and_remap_with_the_bits_of_one(world, shared_path, mesh):
    config = {"equation": "euler", "problem": "wave", "scheme": {"degree": 1}, "time": {"end": 0.1}, **mesh}

    def states(name, comm):
        output = {"output": {"directory": shared_path / name, "probes": [[1, 1]]}}
        lwmpi.run(config, output | {"time.max_steps": 1}, comm=comm)
        first = lwmpi.run(config, output, resume=True, comm=comm)
        changes = {"start_from": shared_path / name, "mesh.refine": 0, "scheme.degree": 2}
        second = lwmpi.run(config, changes | {"output.directory": shared_path / f"{name}-next"}, comm=comm)
        return first.solution.conserved, second.solution.conserved, (shared_path / name / "probes.csv").read_text()

    shared = states("shared", None)
    with world.together():
        for found, wanted in zip(shared, states("alone", MPI.COMM_SELF), strict=True) if world.rank == 0 else ():
            assert np.array_equal(found, wanted)


@pytest.mark.mpi
def test_a_rank_holds_its_own_cells_and_a_sample(world, monkeypatch):
    monkeypatch.setattr("lwmpi.mesh.file_mesh.SAMPLED", 8)
    monkeypatch.setattr("lwmpi.mesh.file_mesh.SAMPLED_ON_SIDE", 2)
    mesh = build_case(load_settings("cylinder-wake", None, world), world).mesh
    with world.together():
        assert 480 // world.size <= len(mesh.cells.numbers) <= -(-480 // world.size) + 8 + 2 * len(mesh.sides) < 480
