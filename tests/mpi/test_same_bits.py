import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from lwmpi.config import build_case, load_settings
from lwmpi.parallel.world import World
from lwmpi.solver.estimate import estimate
from lwmpi.solver.solver import Solver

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
    "double-mach mesh.elements=[23,7]",
    "jet mesh.elements=[20,20]",
    "cylinder mesh.elements=[7,13]",
    "rayleigh-taylor mesh.elements=[5,17]",
    "orszag-tang mesh.elements=[7,6] scheme.degree=2",
    "burgers mesh.elements=[19]",
    "blast mesh.elements=[40] time.safety=12",
    "near-vacuum mesh.elements=[25]",
    "relativistic-riemann mesh.elements=[21]",
]


@pytest.mark.mpi
@pytest.mark.parametrize("arguments", CASES)
def test_ranks_give_the_bits_of_one_rank(world, arguments):
    name, *overrides = arguments.split()
    case = build_case(load_settings(name, overrides))
    shared, alone = solvers = Solver(case, world), Solver(case, World.alone())
    for solver in solvers:
        solver.initialize()
        solver.advance(1e9, 40)
    ours, theirs = shared.record(), alone.record()
    sent = world.comm.allreduce(np.array([shared.traffic.messages, shared.traffic.bytes]))
    with world.together():
        assert (shared.step, shared.time, shared.redone_steps) == (40, alone.time, alone.redone_steps)
        assert np.array_equal(shared.state(), alone.state()[shared.box.slices])
        assert np.array_equal(shared.alpha(), alone.alpha()[shared.box.slices])
        assert np.array_equal(ours.minima, theirs.minima)
        assert ours.totals == pytest.approx(theirs.totals, abs=1e-13 * np.abs(theirs.totals).max())
        expected = estimate(case, world.size)
        assert shared.redone_steps or sent.tolist() == [40 * expected.messages_per_step, 40 * expected.bytes_per_step]


@pytest.mark.parametrize(("ranks", "selection"), [(6, "bits"), (9, "quadrants")])
def test_more_ranks_give_them_too(mpiexec, ranks, selection):
    """On nine ranks, the middle one touches no boundary."""
    runner = Path(__file__).parents[2] / "tools" / "pytest_on_ranks.py"
    arguments = [*mpiexec(ranks), sys.executable, runner, "-q", "-m", "mpi", "-k", selection, __file__]
    done = subprocess.run(arguments, env=dict(os.environ), stdin=subprocess.DEVNULL, capture_output=True, timeout=600)
    assert done.returncode == 0, done.stdout.decode() + done.stderr.decode()
