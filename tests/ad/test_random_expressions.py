"""A sample of tools/checks/derivatives.py."""

import runpy
from pathlib import Path

import pytest

import lwmpi.math

TOOL = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "checks" / "derivatives.py"))


def test_every_public_function_has_a_rule():
    assert set(lwmpi.math.__all__) <= set(TOOL["RULES"])


@pytest.mark.parametrize("seed", range(len(TOOL["RULES"])), ids=list(TOOL["RULES"]))
def test_coefficients_equal_those_of_mpmath_in_the_module_and_in_kernels(seed):
    errors = TOOL["errors"](seed)
    assert all(error <= 1e-13 for error in errors.values()), errors
