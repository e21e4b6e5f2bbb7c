import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Polynomial

from lwmpi.ad import derivative_bundle
from lwmpi.ad.graph import evaluate, symbol, topological
from lwmpi.ad.taylor import Taylor
from lwmpi.codegen.memory import aligned_slots
from lwmpi.codegen.program import Program
from lwmpi.codegen.target import Target
from lwmpi.equations.euler import Euler
from lwmpi.math import exp, log, maximum, minimum, root, sin, sqrt, where

methods = pytest.mark.parametrize("method", ["taylor", "dual"])
small = st.integers(-3, 3)


@methods
@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(small, min_size=1, max_size=5), st.lists(small, min_size=1, max_size=6))
def test_a_polynomial_of_a_polynomial_has_the_derivatives_of_their_composition(method, outer, inner):
    bundle = [c * math.factorial(k) for k, c in enumerate(inner)]
    found = derivative_bundle(lambda u: sum(c * u**k for k, c in enumerate(outer)), bundle, method=method)
    assert found == pytest.approx(Polynomial(outer)(Polynomial(inner)).deriv(len(inner) - 1)(0), rel=1e-14)


@pytest.mark.parametrize("order", [0, 1, 2, 3, 20, 61])
def test_derivatives_of_sine_cycle(order):
    bundle = (0.3, 1, *[0] * order)[: order + 1]
    found = derivative_bundle(sin, bundle)
    assert type(found) is float
    assert found == pytest.approx(math.sin(0.3 + order % 4 * math.pi / 2), rel=1e-13)


def test_sine_to_order_20_traces_to_one_sine_and_one_cosine():
    x = symbol("x")
    derivatives = [derivative_bundle(sin, (x, 1, *[0] * (order - 1))) for order in range(1, 21)]
    operations = Counter(node.op for node in topological(derivatives))
    assert (operations["sin"], operations["cos"]) == (1, 1)
    expected = [math.sin(0.3 + order % 4 * math.pi / 2) for order in range(1, 21)]
    assert evaluate(derivatives, {x: 0.3}) == pytest.approx(expected, rel=1e-14)


def test_operations_grow_as_the_square_of_the_order():
    equation = Euler().in_dimension(2)

    def operations(order):
        bundle = [[symbol("u") for _ in range(4)] for _ in range(order + 1)]
        return len(topological(derivative_bundle(lambda u: equation.flux(u, 0), bundle)))

    assert 3 < operations(20) / operations(10) < 4


@methods
def test_an_array_is_many_points_and_gives_the_bits_of_floats(method):
    x = np.linspace(0.5, 2, 6).reshape(2, 3)

    def function(u):
        return u**3 / (1 + u), 2.0, u

    found = derivative_bundle(function, (x, 2, x), method=method)
    assert [part.shape for part in found] == [x.shape] * 3
    assert not np.shares_memory(found[2], x)
    for index in np.ndindex(x.shape):
        one = derivative_bundle(function, (x[index], 2, x[index]), method=method)
        assert one == tuple(part[index] for part in found)


@methods
@pytest.mark.parametrize("kind", [tuple, list, np.array])
def test_the_first_derivative_of_a_flux_is_its_jacobian_times_the_velocity(method, kind):
    rho, v, energy, gamma = 2.0, 0.5, 3.0, 1.4
    h = (energy + (gamma - 1) * (energy - rho * v * v / 2)) / rho
    jacobian = [
        [0, 1, 0],
        [(gamma - 3) / 2 * v * v, (3 - gamma) * v, gamma - 1],
        [((gamma - 1) / 2 * v * v - h) * v, h - (gamma - 1) * v * v, gamma * v],
    ]
    bundle = kind([rho, rho * v, energy]), kind([1, -2, 3])
    found = derivative_bundle(lambda u: Euler(gamma).flux(u, 0), bundle, method=method)
    assert found == pytest.approx(np.dot(jacobian, bundle[1]), rel=1e-14)


@methods
def test_an_array_is_a_vector_for_a_function_that_treats_it_as_one(method):
    matrix, u, u_t = np.array([[1, 2], [3, 4]]), np.array([3, 4]), np.array([1, 0])
    assert derivative_bundle(lambda u: matrix @ u, (u, u_t), method=method).tolist() == [1, 3]
    assert derivative_bundle(np.linalg.norm, (u, u_t, 0), method=method) == pytest.approx(16 / 125, rel=1e-15)
    assert derivative_bundle(lambda u: u[0] * u[1], (matrix, 1), method=method).tolist() == [4, 6]


@methods
def test_a_function_may_hold_arrays_of_its_own(method):
    k = np.array([1.0, 2.0])
    assert derivative_bundle(lambda u: exp(k * u), (0, 1, 0), method=method).tolist() == [1, 4]
    assert derivative_bundle(lambda u: k, (0, 1), method=method).tolist() == [0, 0]
    cube_root = derivative_bundle(lambda u: root(lambda y: y**3 - k * u, 1.0), (8, 1), method=method)
    assert cube_root == pytest.approx(k ** (1 / 3) / 12, rel=1e-14)


@methods
def test_bundles_nest_without_confusing_their_variables(method):
    def inner(x):
        return x * derivative_bundle(lambda y: x + y, (1, 1), method=method)

    assert derivative_bundle(inner, (1, 1), method=method) == 1
    assert derivative_bundle(lambda x: derivative_bundle(lambda y: x * y**3, (x, 1), method=method), (2, 1)) == 36


def in_kernel(function, x, order):
    target = Target.host()
    program, u = Program(target), symbol("u")

    def body(kernel, given, found):
        taylor = Taylor({u: [given[k] for k in range(order + 1)]})
        kernel.store((found[k], taylor.coefficients([function(u)], k)[0] * math.factorial(k)) for k in range(order + 1))

    program.routine("series", 2, body)
    given, found = (aligned_slots(order + 1, target.lanes) for _ in range(2))
    given[0], given[1] = x, 1
    program.compile().bind("series", given, found)()
    return found[:, 0].tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("function", "x", "expected"),
    [
        (lambda x: x**2, 0, [0, 0, 2, 0]),
        (lambda x: x**3.0, 0, [0, 0, 0, 6]),
        (lambda x: np.power(x, 2), 0, [0, 0, 2, 0]),
        (abs, 0, [0, 1, 0, 0]),
        (lambda x: abs(-x), 0, [0, -1, 0, 0]),
        (lambda x: minimum(x, -x), 0, [0, 1, 0, 0]),
        (lambda x: maximum(-x, x), 0, [0, -1, 0, 0]),
        (lambda x: where(x > 0, sqrt(x) + log(x), x * x), -1, [1, -2, 2, 0]),
        (lambda x: where(x == 0, 1 + x, sin(x) / x), 0, [1, 1, 0, 0]),
        (lambda x: (x > 1) * x + (x > 0), 2, [3, 1, 0, 0]),
    ],
)
def test_kinks_and_branches_that_are_not_taken_give_the_documented_values(function, x, expected):
    for method in ("taylor", "dual"):
        assert [derivative_bundle(function, (x, 1, 0, 0)[: k + 1], method=method) for k in range(4)] == expected
    assert in_kernel(function, x, 3) == expected


@pytest.mark.parametrize(
    ("function", "bundle", "error", "message"),
    [
        (sin, (), ValueError, "empty"),
        (sum, ((1, 2), (1, 2, 3)), ValueError, "2 components, but its derivative of order 1 has 3"),
        (sin, (1, (1, 2)), ValueError, "u is a number"),
        (sin, (np.array([1j]), 1), TypeError, "real numbers"),
        (lambda u: None, (1, 1), TypeError, "not NoneType"),
    ],
)
def test_bad_arguments_are_named(function, bundle, error, message):
    with pytest.raises(error, match=message):
        derivative_bundle(function, bundle)
