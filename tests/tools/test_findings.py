"""A campaign's figures against those that the docs print."""

from math import nan

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tools.checks.findings import at_least, at_most, reaches_orders, report, rounds_to


@pytest.mark.parametrize(
    ("figure", "below", "within", "above"),
    [("0.0900", 0.08994, 0.09004, 0.09006), ("3.9e-4", 3.84e-4, 3.94e-4, 3.96e-4), ("130", 129.4, 129.6, 130.6)],
)
def test_a_figure_holds_to_its_last_digit(figure, below, within, above):
    found = [(at_least(value, figure), at_most(value, figure)) for value in (below, within, above, nan)]
    assert found == [(False, True), (True, True), (True, False), (False, False)]


@given(st.floats(1e-16, 1e3), st.integers(0, 4))
def test_a_value_rounds_to_its_own_figure_and_three_times_it_does_not(value, digits):
    figure = f"{value:.{digits}e}"
    assert rounds_to(value * (1 + 1e-12), figure) or rounds_to(value * (1 - 1e-12), figure)
    assert not rounds_to(3 * value, figure)


def test_one_low_order_fails_a_campaign():
    assert report(iter([reaches_orders("wave", [1.996, 3.2], "2.00 3.01")])) == 0
    assert report(iter([reaches_orders("wave", [1.994, 3.2], "2.00 3.01"), ("other", True)])) == 1
