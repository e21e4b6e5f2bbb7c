"""A sample of the campaign in tools/checks/random_riemann.py."""

import pytest

from tools.checks.random_riemann import attempt, random_config


# Multiples of three are open, and the rest periodic or walled. Each kind of boundary compiles kernels of its own.
@pytest.mark.parametrize(
    ("gas", "first"), [("euler", 0), ("euler", 2), ("isentropic-euler", 1), ("ryu", 2), ("ideal", 1)]
)
def test_extreme_riemann_problems_stay_positive_and_conserve(gas, first):
    faults = {seed: attempt(random_config(gas, seed), documented=True).fault for seed in range(first, 24, 3)}
    assert not any(faults.values()), faults
