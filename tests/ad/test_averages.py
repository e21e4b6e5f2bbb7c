import pytest
from hypothesis import given
from hypothesis import strategies as st

from lwmpi.ad.averages import weighted_sums
from lwmpi.ad.graph import evaluate, symbol
from lwmpi.ad.taylor import Taylor
from lwmpi.math import exp, where


@given(st.lists(st.tuples(*[st.floats(-1, 1)] * 3), min_size=1, max_size=6))
def test_weighted_sums_are_those_of_the_coefficients(rows):
    weights, first, second = zip(*rows, strict=True)
    a, b, steady = symbol("a"), symbol("b"), symbol("steady")
    outputs = [a * b + 2, steady * (a * a - b / (3 + a)), -exp(a) * b * a, where(a < b, a * b, 1.0), 1.5, steady]
    taylor = Taylor({a: first, b: second})
    series = [evaluate(taylor.coefficients(outputs, k), {steady: 0.7}) for k in range(len(rows))]
    expected = [sum(w * c for w, c in zip(weights, column, strict=True)) for column in zip(*series, strict=True)]
    assert evaluate(weighted_sums(taylor, outputs, weights), {steady: 0.7}) == pytest.approx(expected, abs=1e-12)
