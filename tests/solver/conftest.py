import pytest

from lwmpi.config import build_case, load_settings
from lwmpi.simulation.loop import simulate
from lwmpi.solver.solver import Solver


@pytest.fixture
def result(world):
    """`result("vortex", "scheme.degree=2", {...})` runs without writing files."""
    return lambda config, *overrides: simulate(load_settings(config, list(overrides)), world, write=False)


@pytest.fixture
def solver(world):
    """A solver at its initial state, after `steps` steps, or at the time `until`."""

    def make(config, *overrides, steps=0, until=None):
        made = Solver(build_case(load_settings(config, list(overrides))), world)
        made.initialize()
        while made.step < steps or made.time < (until or 0):
            made.advance(until or 1e9, steps - made.step if steps else 1000)
        return made

    return make
