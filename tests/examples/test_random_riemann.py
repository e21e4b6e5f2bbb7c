"""A sample of the campaign in tools/checks/random_riemann.py."""

import runpy
from pathlib import Path

import pytest

CAMPAIGN = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "checks" / "random_riemann.py"))


# Multiples of three are open, and the rest periodic or walled. Each kind of boundary compiles kernels of its own.
@pytest.mark.parametrize(
    ("gas", "first"), [("euler", 0), ("euler", 2), ("isentropic-euler", 1), ("ryu", 2), ("ideal", 1)]
)
def test_extreme_riemann_problems_stay_positive_and_conserve(gas, first):
    faults = {seed: CAMPAIGN["attempt"](CAMPAIGN["random_config"](gas, seed)).fault for seed in range(first, 24, 3)}
    assert not any(faults.values()), faults
