"""Local steps and the search for a steady state have the same bits on any ranks, and across a restart."""

import numpy as np
import pytest

import lwmpi
from lwmpi.parallel.reductions import from_first_rank
from lwmpi.parallel.world import World
from lwmpi.solver import levels
from tools.checks import balance_laws as laws
from tools.checks import graded_flows as flows

WIDTHS = flows.funnel(2, 3)
STEADY = {"time.stepping": "steady", "time.steady": 1e-12}
CASES = {
    "wake": ("cylinder-wake", {"scheme.degree": 1, "output.probes": [[0.6, 0], [9, 1]], "time.max_steps": 200}),
    "blast": ("sedov", flows.LOCAL | {"mesh.elements": 16, "time.max_steps": 300}),
    "bowl": (laws.bowl(), flows.LOCAL | flows.stretched(laws.bowl(), WIDTHS) | {"time.max_steps": 200}),
    "few": (
        "advection",
        flows.LOCAL | flows.stretched("advection", WIDTHS) | {"mesh.elements": 8, "time.max_steps": 99},
    ),
    "nozzle": (flows.nozzle(0.75, 12), {"time.max_steps": 1300}),
    "cavity": ("cavity", STEADY | {"mesh.elements": 4, "scheme.degree": 1, "time.max_steps": 400}),
}


@pytest.mark.parametrize("_", [None, pytest.param(None, marks=pytest.mark.mpi)], ids=["alone", "ranks"])
@pytest.mark.parametrize("name", CASES)
def test_a_run_in_stages_on_ranks_has_the_bits_of_a_whole_one_alone(world, shared_path, monkeypatch, name, _):
    config, changes = CASES[name]
    monkeypatch.setattr(levels, "review_period", lambda case: 15 * case.mesh.box.size)

    def run(directory, comm, share=1.0):
        limit = {"time.max_steps": int(share * changes["time.max_steps"]), "output.directory": shared_path / directory}
        return lwmpi.run(config, changes | {"output.history_steps": 20} | limit, resume=True, comm=comm)

    run("staged", None, 0.43)
    staged = run("staged", None)
    whole = from_first_rank(world, lambda: run("whole", World.alone().comm))
    with world.together():
        assert staged.resumed_from > 0
        assert whole.work_saved > 1 or whole.residual
        for field in ("steps", "time", "levels", "work_saved", "residual", "blended_share"):
            assert getattr(staged, field) == getattr(whole, field)
        assert np.array_equal(staged.solution.conserved, whole.solution.conserved)
        for path in whole.directory.glob("*.csv"):
            ours, theirs = (
                np.loadtxt(each, delimiter=",", skiprows=1) for each in (staged.directory / path.name, path)
            )
            assert ours == pytest.approx(theirs, rel=1e-11, abs=1e-9, nan_ok=True)
