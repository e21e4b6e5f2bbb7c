"""Exact Riemann solutions, against published figures and against the conservation law itself."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lwmpi.equations.euler import Euler
from lwmpi.equations.euler_gravity import EulerGravity
from lwmpi.equations.isentropic_euler import IsentropicEuler
from lwmpi.equations.relativistic import Relativistic
from lwmpi.equations.shallow_water import ShallowWater
from lwmpi.mesh.mesh import Mesh
from lwmpi.problems.riemann import Riemann


def riemann(equation, left, right, axis="x", periodic=False):
    dimension = 2 if any(isinstance(value, tuple) for value in left) or axis == "y" else 1
    equation = equation.in_dimension(dimension)
    names = equation.primitives[0], "velocity", "pressure"
    sides = (dict(zip(names, side, strict=False)) for side in (left, right))
    mesh = Mesh(((-1.0, 1.0),) * dimension, (1,) * dimension, (periodic,) * dimension)
    return Riemann(*sides, at=0.0, axis=axis).on(equation, mesh)


def at(problem, *rays):
    return np.array(problem.exact((np.array(rays),), 1.0))


def test_sod_has_its_known_star_state():
    density, velocity, pressure = at(riemann(Euler(), (1, 0, 1), (0.125, 0, 0.1)), 0.5, 1.5)
    np.testing.assert_allclose([*density, velocity[0], pressure[1]], [0.42632, 0.26557, 0.92745, 0.30313], atol=5e-6)


@pytest.mark.parametrize("speed", [3.9, 10, 23.5, 30])
def test_double_rarefaction_is_the_closed_form_with_or_without_vacuum(speed):
    rays, gamma = np.linspace(-40, 40, 801), 1.4
    c0 = np.sqrt(gamma * 1000 ** (gamma - 1))
    c = np.clip((2 * c0 + (gamma - 1) * (abs(rays) - speed)) / (gamma + 1), max(c0 - (gamma - 1) * speed / 2, 0), c0)
    density, _ = at(riemann(IsentropicEuler(), (1000, -speed), (1000, speed)), *rays)
    np.testing.assert_allclose(density, 1000 * (c / c0) ** (2 / (gamma - 1)), rtol=1e-10)


def test_relativistic_blast_has_its_known_waves():
    problem = riemann(Relativistic(), (10, 0, 13.3), (1, 0, 1e-6))
    edges = np.array([-0.56416, 0.29188, 0.72135, 0.81435])
    before, after = at(problem, *(edges - 1e-5))[0], at(problem, *(edges + 1e-5))[0]
    assert before[0] == 10 > after[0]
    assert before[1] > after[1] == before[2]
    np.testing.assert_allclose([before[2], after[2], before[3], after[3]], [1.941663, 6.064493, 6.064493, 1], atol=5e-7)
    np.testing.assert_allclose(at(problem, 0.5, 0.8)[2], 1.423844, atol=5e-7)


def assert_weak_solution(problem):
    """Between any two rays, the integral of u over ξ = x/t balances f - ξu. Checked across every wave and edge."""
    equation, solution = problem.equation, problem.solver.solution
    edges = []
    for sign, wave in ((-1, solution.left), (1, solution.right)):
        behind, back = wave.behind(solution.pressure)
        edges += [sign * edge for edge in (behind.motion, back, wave.expanded(np.ones(()))[1])]
    edges = np.sort(np.tanh(edges) if isinstance(equation, Relativistic) else edges)
    edges = np.array([edges[0] - 1, *edges, edges[-1] + 1])
    # Panels crowd toward each edge, where a fan into vacuum or near the speed of light is not smooth.
    grading = np.concatenate([[0], 0.5 ** np.arange(12, 0, -1), 1 - 0.5 ** np.arange(2, 13)])
    panels = np.append((edges[:-1, None] + np.diff(edges)[:, None] * grading).ravel(), edges[-1])
    points, weights = np.polynomial.legendre.leggauss(7)
    rays = panels[:-1, None] + np.diff(panels)[:, None] * (points + 1) / 2
    w = np.array(problem.exact((rays, rays), 1.0))
    content = np.array(equation.from_primitives(w)) @ weights * np.diff(panels) / 2
    left, right = (np.array(equation.from_primitives(side)) for side in problem.sides)
    outflow = np.subtract(equation.flux(right, problem.normal), equation.flux(left, problem.normal))
    imbalance = content.sum(axis=1) + outflow - (edges[-1] * right - edges[0] * left)
    rounding = 1e-13 + 1e-15 * np.abs(equation.flux(left, problem.normal))
    assert np.all(np.abs(imbalance) <= 1e-8 * (np.abs(content).sum(axis=1) + np.abs(outflow)) + rounding)


decades = st.floats(-3, 3).map(lambda exponent: 10**exponent)
newtonian_states = st.tuples(decades, st.tuples(st.floats(-20, 20), st.floats(-20, 20)), decades)


@pytest.mark.parametrize("equation", [Euler(), Euler(3.0), IsentropicEuler(), ShallowWater()], ids=repr)
@settings(max_examples=20, derandomize=True, deadline=None)
@given(newtonian_states, newtonian_states, st.sampled_from("xy"))
def test_newtonian_solutions_are_weak_solutions(equation, left, right, axis):
    count = len(equation.primitives)
    assert_weak_solution(riemann(equation, left[:count], right[:count], axis))


@pytest.mark.parametrize("equation", [Relativistic(), Relativistic("ideal")], ids=["ryu", "ideal"])
@pytest.mark.parametrize(
    ("left", "right", "axis"),
    [
        ((1, (0.0, 0.9), 1000), (1, (0.0, 0.9), 0.01), "x"),
        ((1e-3, (0.01, 0.9998), 1e-7), (5, (0.3, -0.5), 2), "y"),
        ((1, (-0.9, 0.3), 0.01), (2, (0.9, 0.0), 0.1), "x"),
    ],
    ids=["hot-sheared", "cold-collision", "vacuum"],
)
def test_relativistic_solutions_are_weak_solutions(equation, left, right, axis):
    assert_weak_solution(riemann(equation, left, right, axis))


@pytest.mark.parametrize("equation", [Euler(), Relativistic()], ids=repr)
def test_gas_pulled_apart_leaves_a_true_vacuum(equation):
    problem = riemann(equation, (1, -0.9, 1e-3), (2, 0.8, 1e-3))
    w = at(problem, -0.1, 0.2)
    np.testing.assert_allclose(w, [[0, 0], [-0.1, 0.2], [0, 0]], rtol=1e-15)
    assert not np.any(equation.from_primitives(w))


@pytest.mark.parametrize("equation", [Euler(), Relativistic()], ids=repr)
def test_a_lone_contact_just_moves(equation):
    w = at(riemann(equation, (1, 0.3, 2), (5, 0.3, 2)), -0.99, 0, 0.29, 0.31, 0.6, 0.99)
    np.testing.assert_allclose(w, [[1, 1, 1, 5, 5, 5], [0.3] * 6, [2] * 6], rtol=1e-13)


def test_a_velocity_given_as_a_number_lies_along_the_axis():
    assert riemann(Euler(), (1, 3, 1), (1, (1, 2), 1), axis="y").sides == ((1, 0, 3, 1), (1, 1, 2, 1))


def test_no_exact_solution_is_claimed_where_it_does_not_hold():
    sod = (1, 0, 1), (0.125, 0, 0.1)
    assert riemann(Euler(), *sod).has_exact
    assert not riemann(Euler(), *sod, periodic=True).has_exact
    assert not riemann(EulerGravity(), *sod).has_exact


def test_a_problem_bound_again_forgets_the_first_gas():
    first = riemann(Euler(1.4), (1, 0, 1), (0.125, 0, 0.1))
    fresh = riemann(Euler(3.0), (1, 0, 1), (0.125, 0, 0.1))
    assert at(first, 0.0)[0] != at(fresh, 0.0)[0] == at(first.on(fresh.equation, fresh.mesh), 0.0)[0]
