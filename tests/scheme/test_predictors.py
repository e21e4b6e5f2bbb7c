from math import factorial

import mpmath
import numpy as np
import pytest

from lwmpi.ad.graph import evaluate, symbol, topological
from lwmpi.equations.euler import Euler
from lwmpi.scheme.options import Scheme
from lwmpi.scheme.predictors import predictor, stencil

GAS = Euler().in_dimension(1)
SERIES = np.array([[1.0, 0.4, 2.5]] + [np.random.default_rng(k).normal(size=3) * 0.1**k for k in range(1, 9)])


def coefficients(name, degree, series=SERIES):
    expansion = predictor(lambda u, t: GAS.flux(u, 0), len(GAS.variables), Scheme(degree=degree, predictor=name), 0, 1)
    return [expansion.next(list(c)) for c in series[: degree + 1]]


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_finite_differences_are_the_published_stencils(n):
    """Those of Babbar, Churavy, Schlottke-Lakemper and Ranocha, arXiv 2506.11719."""
    for k, f in list(enumerate(coefficients("fd", n)))[1:]:
        phi = {s: np.array(GAS.flux(sum(SERIES[i] * s**i for i in range(k + 1)), 0)) for s in range(-2, 3)}
        table = {
            1: (phi[1] - phi[-1]) / 2 if n <= 2 else (-phi[2] + 8 * phi[1] - 8 * phi[-1] + phi[-2]) / 12,
            2: phi[1] - 2 * phi[0] + phi[-1]
            if n <= 3
            else (-phi[2] + 16 * phi[1] - 30 * phi[0] + 16 * phi[-1] - phi[-2]) / 12,
            3: (phi[2] - 2 * phi[1] + 2 * phi[-1] - phi[-2]) / 2,
            4: phi[2] - 4 * phi[1] + 6 * phi[0] - 4 * phi[-1] + phi[-2],
        }
        assert np.array(f.values) * factorial(k) == pytest.approx(table[k], rel=0, abs=1e-14)
        assert abs(np.array(f.values) - coefficients("ad", n)[k].values).max() > 1e-8


@pytest.mark.parametrize("n", range(1, 9))
def test_a_stencil_is_the_narrowest_of_its_order(n):
    for k in range(1, n + 1):
        half = stencil(k, n + 1 - k)
        weights = {s: half[abs(s)] * (-1) ** (k * (s < 0)) for s in range(1 - len(half), len(half))}
        errors = [abs(sum(w * s**power for s, w in weights.items()) - (power == k)) for power in range(n + 3)]
        order = next(power for power, error in enumerate(errors) if error > 1e-10) - k
        assert n + 1 - k <= order < n + 3 - k


@pytest.mark.parametrize("name", ["ad", "ad-element"])
def test_automatic_differentiation_gives_the_taylor_coefficients(name):
    def energy_flux(s):
        rho, m, energy = (sum(mpmath.mpf(c) * s**i for i, c in enumerate(column)) for column in SERIES.T)
        return (energy + (mpmath.mpf(GAS.gamma) - 1) * (energy - m * m / rho / 2)) * m / rho

    with mpmath.workdps(40):
        exact = [float(c) for c in mpmath.taylor(energy_flux, 0, 8)]
    assert [evaluate(f.values, {})[2] for f in coefficients(name, 8)] == pytest.approx(exact, rel=1e-13)


def test_all_orders_cost_a_square_of_the_order_and_one_division():
    series = [[symbol(f"c{k}{v}") for v in range(3)] for k in range(17)]
    short, long = (topological(v for f in coefficients("ad", n, series) for v in f.values) for n in (8, 16))
    assert len(long) < 4 * len(short)
    assert [node.op for node in long].count("recip") == 1


def test_the_element_schedule_finishes_each_array_before_it_is_read():
    series = [[symbol(f"c{k}{v}") for v in range(3)] for k in range(3)]
    assert [len(f.passes) for f in coefficients("ad", 2, series)] == [0, 0, 0]
    # The velocity, then the momentum flux that is made of it, then the energy flux that needs both.
    assert [[len(arrays) for arrays in f.passes] for f in coefficients("ad-element", 2, series)] == [[1, 1]] * 3
