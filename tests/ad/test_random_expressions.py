"""A sample of tools/checks/derivatives.py."""

import pytest

import lwmpi.math
from tools.checks import derivatives
from tools.checks.findings import at_most


def test_every_public_function_has_a_rule():
    assert set(lwmpi.math.__all__) <= set(derivatives.RULES)


@pytest.mark.parametrize("seed", range(len(derivatives.RULES)), ids=list(derivatives.RULES))
def test_coefficients_equal_those_of_mpmath_in_the_module_and_in_kernels(seed):
    errors = derivatives.errors(seed)
    assert all(at_most(errors[way], figure) for way, figure in derivatives.WORST.items()), errors
