"""What every shipped equation must satisfy, checked against the eigenvalues of its own flux's Jacobian."""

import numpy as np
import pytest

from lwmpi.ad.graph import evaluate, symbol
from lwmpi.ad.parameters import with_parameters
from lwmpi.ad.taylor import derivative
from lwmpi.equations.advection import Advection
from lwmpi.equations.buckley_leverett import BuckleyLeverett
from lwmpi.equations.euler import Euler
from lwmpi.equations.euler_gravity import EulerGravity
from lwmpi.equations.mhd import MHD
from lwmpi.equations.registry import EQUATIONS
from lwmpi.equations.relativistic import Relativistic
from lwmpi.errors import InputError

REQUIRED = {
    "advection-diffusion": {"diffusivity": 0.1},
    "viscous-burgers": {"viscosity": 0.1},
    "navier-stokes": {"viscosity": 0.1},
}
SHIPPED = {name: kind(**REQUIRED.get(name, {})) for name, kind in EQUATIONS.items() if name != "rotating-advection"}
SHIPPED["ideal-relativistic"] = Relativistic(eos="ideal")
BOUND = {f"{name}-{d}d": equation.in_dimension(d) for name, equation in SHIPPED.items() for d in (1, 2)}


def equations(wanted=lambda equation: True):
    chosen = {name: equation for name, equation in BOUND.items() if wanted(equation)}
    return pytest.mark.parametrize("equation", chosen.values(), ids=chosen)


def random_primitives(equation, count=200):
    random = np.random.default_rng(1)
    return [
        10 ** random.uniform(-1, 1, count)
        if name in ("density", "depth", "pressure")
        else random.uniform(-0.7, 0.7, count)
        for name in equation.primitives
    ]


def eigenvalues(equation, u, axis):
    """[state, wave], from a trace in which the equation's parameters are symbols too."""
    inputs = [symbol(name) for name in equation.variables]
    flux = with_parameters(equation, "equation").flux(inputs, axis)
    entries = evaluate([derivative(f, q) for f in flux for q in inputs], dict(zip(inputs, u, strict=True)))
    return np.linalg.eigvals(np.stack(np.broadcast_arrays(*entries, u[0])[:-1], -1).reshape(-1, len(u), len(u)))


@equations()
def test_primitives_survive_a_round_trip(equation):
    w = random_primitives(equation)
    u = equation.from_primitives(w)
    assert len(u) == len(equation.variables)
    assert all(np.all(constraint > 0) for constraint in equation.constraints(u))
    np.testing.assert_allclose(equation.to_primitives(u), w, rtol=1e-10)


@equations(lambda equation: not isinstance(equation, BuckleyLeverett))
def test_max_speed_is_the_spectral_radius(equation):
    u = equation.from_primitives(random_primitives(equation))
    for axis in range(equation.dimension):
        waves = eigenvalues(equation, u, axis)
        assert np.abs(waves.imag).max() < 1e-6
        np.testing.assert_allclose(np.abs(waves).max(axis=1), equation.max_speed(u, axis), rtol=1e-9)


@equations(lambda equation: "hll" in equation.fluxes)
def test_wave_speeds_of_equal_states_are_the_extreme_eigenvalues(equation):
    u = equation.from_primitives(random_primitives(equation))
    for axis in range(equation.dimension):
        waves = eigenvalues(equation, u, axis).real
        speeds = [np.broadcast_to(speed, len(waves)) for speed in equation.wave_speeds(u, u, axis)]
        np.testing.assert_allclose(speeds, [waves.min(1), waves.max(1)], atol=1e-9)


@equations(lambda equation: equation.vectors and equation.dimension == 2)
def test_equations_with_vectors_look_the_same_in_a_rotated_frame(equation):
    cos, sin = np.cos(0.7), np.sin(0.7)

    def rotated(u):
        u = list(u)
        for i, j in equation.vectors:
            u[i], u[j] = cos * u[i] + sin * u[j], cos * u[j] - sin * u[i]
        return u

    u = equation.from_primitives(random_primitives(equation))
    normal_flux = [cos * f + sin * g for f, g in zip(equation.flux(u, 0), equation.flux(u, 1), strict=True)]
    turned = np.broadcast_arrays(*equation.flux(rotated(u), 0))
    np.testing.assert_allclose(turned, rotated(normal_flux), rtol=1e-10, atol=1e-11)


@pytest.mark.parametrize("ratio", [0.1, 0.25, 1.0, 4.0])
def test_buckley_leverett_speed_bounds_every_slope_closely(ratio):
    equation = BuckleyLeverett(ratio)
    steepest = np.abs(eigenvalues(equation, [np.linspace(-1, 2, 3001)], 0)).max()
    assert steepest <= equation.max_speed((0.0,), 0) * (1 + 1e-12) < 1.2 * steepest


def test_mhd_without_a_field_is_euler():
    euler, mhd = Euler(5 / 3).in_dimension(2), MHD().in_dimension(2)
    u = euler.from_primitives(random_primitives(euler))
    flux = mhd.flux([*u[:3], 0.0, u[3], 0.0, 0.0, 0.0, 0.0], 1)
    np.testing.assert_allclose([*flux[:3], flux[4]], euler.flux(u, 1), rtol=1e-13)


def test_gravity_given_as_a_number_acts_along_the_last_axis():
    assert EulerGravity(gravity=-3.0).in_dimension(2).source((2.0, 5.0, 7.0, 99.0), (0, 0), 0) == (0, 0, -6, -21)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("isentropic-euler", "gamma", 1.0),
        ("relativistic", "gamma", 2.5),
        ("relativistic", "eos", "synge"),
        ("shallow-water", "gravity", 0.0),
        ("buckley-leverett", "viscosity_ratio", -1.0),
        ("mhd", "cleaning_speed", -1.0),
        ("mhd", "damping", float("nan")),
        ("advection", "velocity", (1.0, 2.0)),
        ("euler-gravity", "gravity", (1.0, 2.0)),
    ],
)
def test_a_bad_parameter_is_refused_by_name(name, key, value):
    with pytest.raises(InputError, match=key) as refusal:
        EQUATIONS[name](**{key: value}).in_dimension(1)
    assert refusal.value.key == key


def test_advection_takes_a_velocity_for_each_axis():
    assert [Advection((2.0, -3.0)).in_dimension(2).flux((5.0,), axis) for axis in (0, 1)] == [(10,), (-15,)]
