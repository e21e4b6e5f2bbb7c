import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from lwmpi import Problem
from lwmpi.config import build_case, load_settings
from lwmpi.math import where
from lwmpi.parallel.reductions import from_first_rank
from lwmpi.parallel.world import World
from lwmpi.simulation.steadiness import norms
from lwmpi.solver.estimate import estimate
from lwmpi.solver.solver import Solver
from tools.checks import balance_laws as laws
from tools.checks import coast_cases
from tools.checks.own_numerics import Damped, Modes

CASES = [
    "vortex mesh.elements=[7,5]",
    "vortex mesh.elements=[33,2]",
    "vortex mesh.elements=[1,9]",
    "vortex mesh.elements=[70,45] scheme.degree=1",
    "vortex mesh.elements=[7,5] scheme.predictor=ad-element",
    "vortex mesh.elements=[9,11] scheme.predictor=fd scheme.degree=4",
    "vortex mesh.elements=[9,11] scheme.method=mdrk",
    "vortex mesh.elements=[9,11] scheme.method=mdrk scheme.predictor=fd",
    "vortex mesh.elements=[9,11] scheme.method=fv",
    "vortex-wavy mesh.elements=[12,12] scheme.blending=muscl-hancock scheme.admissibility=true",
    "quadrants mesh.elements=[12,12]",
    "quadrants mesh.elements=[11,10] scheme.method=mdrk",
    "double-mach mesh.elements=[23,7] scheme.preset=fast",
    "jet mesh.elements=[20,20]",
    "cylinder mesh.elements=[7,13]",
    "rayleigh-taylor mesh.elements=[5,17]",
    "orszag-tang mesh.elements=[7,6] scheme.degree=2 scheme.flux=hlld",
    "sedov-3d mesh.elements=[5,3,2] scheme.degree=2",
    "sedov-3d mesh.elements=[1,1,9] scheme.degree=2",
    "sedov-3d mesh.elements=[4,4,4] scheme.degree=2",
    "alfven-wave mesh.domain=[[0,1],[0,1],[0,1]] mesh.elements=[5,3,2] mesh.mapping=wavy scheme.degree=1",
    "viscous-shock-tube mesh.elements=[9,5] mesh.mapping=wavy scheme.degree=2 boundaries.left=far-field "
    "output.forces=[bottom,right] output.integrals=[enstrophy]",
    "cylinder-wake scheme.degree=1",
    "vortex mesh.elements=[2,2]",
    "burgers mesh.elements=[19]",
    "blast mesh.elements=[40] time.safety=12",
    "near-vacuum mesh.elements=[25]",
    "relativistic-riemann mesh.elements=[21]",
]


class Thermostat(Problem):
    """Its source is checked after each step, and only one rank finds fault."""

    def initial(self, x):
        return (np.sin(2 * np.pi * x[0]),)

    def source(self, u, x, t):
        return (where((u[0] < 1.2) & (x[0] < 0.2), 50.0, 0.0),)


THERMOSTAT = {"problem": Thermostat(), "mesh": {"domain": [[0, 1]], "elements": 19}, "boundaries": "periodic"}
OWN = {
    "thermostat": ("burgers", THERMOSTAT),
    "bowl": (laws.bowl(2), {"mesh.elements": [9, 7], "equation": {"name": "shallow-water", "manning": 0.1}}),
    "numerics": ("cylinder", {"mesh.elements": [7, 13], "scheme.flux": Damped(0.9), "scheme.indicator": Modes()}),
    "flood": (coast_cases.flood(2, 0.5), {"scheme.degree": 2, "boundaries.right": "far-field"}),
    "layers": (laws.layers(), {"mesh.elements": 37}),
    "dye": (laws.dyed_blast(), {"mesh.elements": 21}),
    "atmosphere": (laws.atmosphere(2, "far-field", 0.5), {"mesh.mapping": "wavy", "scheme.degree": 1}),
}


@pytest.mark.mpi
@pytest.mark.parametrize("arguments", [*CASES, *OWN])
def test_ranks_give_the_bits_of_one_rank(world, arguments):
    name, *overrides = *(OWN.get(arguments) or arguments.split()), "time.stepping=global"
    case = build_case(load_settings(name, overrides))

    def stepped(ranks):
        solver = Solver(
            build_case(load_settings(name, overrides, ranks), ranks) if name == "cylinder-wake" else case, ranks
        )
        solver.initialize()
        solver.advance(1e9, 40)
        return solver, norms(ranks, solver)

    def outcome(solver, residual):
        return solver.record(), (solver.redone_steps, residual), solver.state(), solver.alpha()

    shared, residual = stepped(world)
    ours, counts, state, alpha = outcome(shared, residual)
    theirs, their_counts, whole_state, whole_alpha = from_first_rank(world, lambda: outcome(*stepped(World.alone())))
    retried = shared.account().steps_set_by["source"] + shared.redone_steps
    sent = world.comm.allreduce(np.array([shared.traffic.messages, shared.traffic.bytes]))
    if len(shared.box.shape) == 1:
        whole_state, whole_alpha = whole_state.reshape(-1, *state.shape[1:]), whole_alpha.ravel()
    with world.together():
        assert (shared.step, shared.time, counts) == (40, theirs.time, their_counts)
        assert np.array_equal(state, whole_state[shared.box.slices])
        assert np.array_equal(alpha, whole_alpha[shared.box.slices])
        assert (ours.dt, ours.limit, ours.blended, ours.scaled) == (
            theirs.dt,
            theirs.limit,
            theirs.blended,
            theirs.scaled,
        )
        assert np.array_equal(ours.minima, theirs.minima)
        for found, wanted in ((getattr(r, name) for r in (ours, theirs)) for name in ("totals", "integrals", "forces")):
            assert found == pytest.approx(wanted, abs=1e-13 * np.abs(wanted).max(initial=0))
        expected = estimate(case, world.size)
        assert retried or sent.tolist() == [40 * expected.messages_per_step, 40 * expected.bytes_per_step]


@pytest.mark.parametrize(
    ("ranks", "selection"),
    [
        (6, "thermostat"),
        pytest.param(6, "double-mach", marks=pytest.mark.long),
        pytest.param(7, "wake", marks=pytest.mark.long),
        pytest.param(5, "wake or bowl or dye or 33", marks=pytest.mark.long),
        pytest.param(6, "ad-element or 33 or 70 or cylinder", marks=pytest.mark.long),
        pytest.param(7, "ad-element", marks=pytest.mark.long),
        pytest.param(8, "sedov", marks=pytest.mark.long),
        pytest.param(9, "quadrants and not mdrk", marks=pytest.mark.long),
    ],
)
def test_more_ranks_give_them_too(mpiexec, ranks, selection):
    """Eight ranks cut a cube along all three axes. On nine, the middle one touches no boundary."""
    runner = Path(__file__).parents[2] / "tools" / "pytest_on_ranks.py"
    arguments = [*mpiexec(ranks), sys.executable, runner, "-q", "-m", "mpi", "-k", selection, __file__]
    done = subprocess.run(arguments, env=dict(os.environ), stdin=subprocess.DEVNULL, capture_output=True, timeout=600)
    assert done.returncode == 0, done.stdout.decode() + done.stderr.decode()
