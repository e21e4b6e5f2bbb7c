import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lwmpi.equations import BuckleyLeverett, Burgers
from lwmpi.scheme.blending import limited_slope
from lwmpi.scheme.indicators import Modal
from lwmpi.scheme.operators import Element, transform
from lwmpi.scheme.physics import Physics

degrees = st.integers(1, 8)
seeds = st.integers(0, 2**32 - 1)


@given(degrees, seeds)
def test_operators_are_exact_for_polynomials(degree, seed):
    element, p = Element(degree, 1), np.polynomial.Polynomial(np.random.default_rng(seed).normal(size=degree + 1))
    values = p(element.points).tolist()
    assert transform(element.derivative, values) == pytest.approx(p.deriv()(element.points), abs=1e-12)
    assert transform(element.ends, values) == pytest.approx(p(np.array([0.0, 1.0])), abs=1e-13)
    assert element.average(values) == pytest.approx(p.integ()(1), abs=1e-14)


@given(degrees, seeds)
def test_even_odd_splitting_is_the_matrix_product(degree, seed):
    element, random = Element(degree, 1), np.random.default_rng(seed)
    values = random.normal(size=degree + 1)
    for matrix in (element.weak_derivative, element.modal, element.subcell_faces, random.normal(size=(3, degree + 1))):
        assert transform(matrix, values.tolist(), 0.3) == pytest.approx(0.3 * matrix @ values, abs=1e-12)


@given(degrees)
def test_only_the_face_fluxes_change_the_mean(degree):
    element = Element(degree, 1)
    assert element.weights @ element.weak_derivative == pytest.approx(0, abs=1e-13)
    assert element.weights @ element.lift == pytest.approx([-1, 1], abs=1e-14)


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("degree", [2, 3, 5])
def test_the_indicator_tells_a_jump_from_a_smooth_function(degree, dimension):
    element = Element(degree, dimension)
    x = np.array([element.points[element.position(node, dimension - 1)] for node in range(element.nodes)])
    for values, alpha in ((np.exp(x / 100), 0), (0 * x, 0), (np.where(x < 0.6, 1.0, 0.01), 1)):
        with np.errstate(all="ignore"):
            assert Modal().measure([list(values)], element)[0] == alpha


@given(st.booleans(), degrees, st.sampled_from([Burgers(), BuckleyLeverett()]))
def test_limited_slopes_keep_a_line_and_flatten_an_extremum(smooth, degree, equation):
    element, physics = Element(degree, 1), Physics(equation, ())
    x = np.array([-element.points[0], *element.points, 1 + element.points[0]])

    def slopes(values):
        return [
            limited_slope(physics, element, i, *np.diff(values)[i : i + 2].tolist(), smooth=smooth)
            for i in range(degree + 1)
        ]

    assert slopes(3 - 2 * x) == pytest.approx([-2] * (degree + 1))
    assert slopes(abs(x - x[1]))[0] == 0
