"""Recovering the primitives of a relativistic gas."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lwmpi.ad import roots
from lwmpi.equations.relativistic import Relativistic

GASES = {
    "ryu": Relativistic().in_dimension(2),
    "4/3": Relativistic("ideal", 4 / 3).in_dimension(2),
    "5/3": Relativistic("ideal", 5 / 3).in_dimension(2),
}
EXTREME_GASES = {str(gamma): Relativistic("ideal", gamma).in_dimension(2) for gamma in (1.01, 2.0)}


def states(temperature, lorentz, density=1.0):
    speed = np.sqrt(1 - 1 / lorentz**2)
    return density + 0 * speed, 0.6 * speed, -0.8 * speed, density * temperature


def sweep():
    return np.meshgrid(np.logspace(-8, 8, 81), 1 + np.append(0, np.logspace(-6, np.log10(99), 60)))


@pytest.mark.parametrize("name", GASES | EXTREME_GASES)
def test_recovery_is_as_exact_as_the_conserved_variables_allow_from_cold_to_hot_and_fast(name):
    equation = (GASES | EXTREME_GASES)[name]
    temperature, lorentz = sweep()
    w = states(temperature, lorentz)
    recovered = equation.to_primitives(equation.from_primitives(w))
    # Rounding E by one part in 1e16 moves the pressure by this much. The stiffest gas has another factor of Γ².
    rounding = 2e-15 * lorentz**2 * (1 + 1 / temperature) * (lorentz**2 if name == "2.0" else 1)
    assert np.all(np.abs(recovered[3] / w[3] - 1) < 2 * rounding)
    assert np.all(np.abs(recovered[1] - w[1]) < 4e-15 * lorentz**2)


@pytest.mark.parametrize(("name", "iterations"), [("ryu", 3), ("4/3", 3), ("5/3", 4)])
def test_recovery_needs_few_iterations(name, iterations, monkeypatch):
    u = GASES[name].from_primitives(states(*sweep()))
    converged = GASES[name].to_primitives(u)
    monkeypatch.setattr(roots, "MAX_ITERATIONS", iterations)
    np.testing.assert_allclose(GASES[name].to_primitives(u), converged, rtol=1e-13, equal_nan=False)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(-4, 4), st.floats(1, 100), st.floats(-6, 6))
def test_pressure_is_the_root_of_its_defining_equation_in_high_precision(log_temperature, lorentz, log_density):
    equation = GASES["ryu"]
    u = equation.from_primitives(states(10**log_temperature, lorentz, 10**log_density))
    pressure = equation.to_primitives(u)[-1]
    with mpmath.workdps(50):
        mass, mx, my, energy = map(mpmath.mpf, u)

        def residual(p):
            rest = 1 - (mx**2 + my**2) / (energy + p) ** 2
            rho = mass * mpmath.sqrt(rest)
            theta = p / rho
            return rho * 2 * (6 * theta**2 + 4 * theta + 1) / (3 * theta + 2) - (energy + p) * rest

        rounding = 2e-15 * lorentz**2 * (1 + 10**-log_temperature)
        assert residual(mpmath.mpf(pressure) * (1 - rounding)) < 0 < residual(mpmath.mpf(pressure) * (1 + rounding))


def test_ryu_sound_speed_is_the_published_one():
    t = np.logspace(-8, 8, 17)
    published = t * (3 * t + 2) * (18 * t**2 + 24 * t + 5) / (3 * (6 * t**2 + 4 * t + 1) * (9 * t**2 + 12 * t + 2))
    np.testing.assert_allclose(GASES["ryu"].gas.sound_speed_squared(t), published, rtol=1e-14)


@pytest.mark.parametrize("equation", GASES.values(), ids=GASES)
def test_a_negative_pressure_is_never_admissible(equation):
    u = equation.from_primitives(states(-np.logspace(-3, 3, 61), np.array([[1.0], [1.5], [30.0]])))
    assert np.all(equation.constraints(u)[1] < 0)
