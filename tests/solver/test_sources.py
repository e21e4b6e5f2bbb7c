"""Sources at jumps, and sources that do within a step what its series cannot know."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from defaults import config

from lwmpi import Equation, Problem
from lwmpi.config import build_case, load_settings
from lwmpi.math import exp, maximum, minimum, sin, sqrt, tanh, where
from lwmpi.scheme.sources import may_surprise


@dataclass(frozen=True)
class Driven(Problem):
    drive: object = None
    start: object = None
    default_boundaries = "periodic"

    def initial(self, x):
        return self.start(x[0])

    def source(self, u, x, t):
        return self.drive(u, x[0], t)


def box(x):
    return (where(abs(x - 0.5) < 0.1, 1.0, 0.0),)


@dataclass(frozen=True)
class Pair(Equation):
    variables = ("a", "b")

    def flux(self, u, axis):
        return u

    def max_speed(self, u, axis):
        return 1.0


@pytest.mark.parametrize("blending", ["first-order", "muscl-hancock"])
@pytest.mark.parametrize("rate", [20.0, 100.0, 1000.0])
def test_a_jump_that_rotates_does_not_grow(solver, rate, blending):
    problem = Driven(lambda u, x, t: (rate * u[1], -rate * u[0]), lambda x: (*box(x), 0.0))
    state = solver(config(Pair(), problem), "mesh.elements=40", f"scheme.blending={blending}", until=1.0).state()
    assert 0.75 < np.hypot(state[..., 0], state[..., 1]).max() < 1.05


@pytest.mark.parametrize("rate", [-500.0, -50.0, 50.0])
def test_a_jump_decays_or_grows_at_the_sources_rate(result, rate):
    run = result(config("advection", Driven(lambda u, x, t: (rate * u[0],), box), 5 / abs(rate)), "mesh.elements=20")
    assert run.blended_share > 0.2
    assert run.totals.final["u"] == pytest.approx(0.2 * math.exp(math.copysign(5, rate)), rel=1e-2)


def test_a_cold_shock_in_free_fall_gains_its_momentum(result):
    """Elements are blended and scaled here, and the scaling must know what their sources have added."""
    problem = Driven(
        lambda u, x, t: (0.0, -30 * u[0], -30 * u[1]), lambda x: (1.0, 0.0, where(abs(x - 0.5) < 0.1, 100.0, 1e-6))
    )
    run = result(config("euler", problem, 0.03), "mesh.elements=20")
    assert min(run.blended_share, run.scaled_share) > 0
    assert run.totals.final["density"] == pytest.approx(1, rel=1e-13)
    assert run.totals.final["momentum"] == pytest.approx(-0.9, rel=2e-4)


@pytest.mark.parametrize(
    ("source", "start", "end", "exact"),
    [
        (lambda u: where(u < 1, 100.0, 0.0), 0.0, 0.1, 1.0),
        # 100 t = u + 0.025 exp(40 (u - 1))
        (lambda u: 50 * (1 - tanh((u - 1) / 0.05)), 0.0, (1.15 + 0.025 * math.exp(6)) / 100, 1.15),
        # 100 t = 1 - u - 0.01 log u
        (lambda u: -100 * u / (0.01 + abs(u)), 1.0, (0.99 - 0.01 * math.log(0.01)) / 100, 0.01),
    ],
    ids=["switch", "smooth switch", "saturation"],
)
def test_a_source_that_shuts_off_within_a_step_is_followed(result, source, start, end, exact):
    run = result(
        config("advection", Driven(lambda u, x, t: (source(u[0]),), lambda x: (start,)), end), "mesh.elements=10"
    )
    assert run.totals.final["u"] == pytest.approx(exact, rel=0.015, abs=3e-4)
    assert run.steps_set_by["source"] > 0


@pytest.mark.parametrize("width", [3e-3, 1e-4])
def test_a_pulse_is_found_though_x_and_t_share_its_exponent(result, width):
    def pulse(u, x, t):
        return (exp(-(((t - 0.3137) / width) ** 2) - ((x - 0.5) / 0.1) ** 2) / (math.pi * width * 0.1),)

    run = result(config("advection", Driven(pulse, lambda x: (0.0,))), "mesh.elements=20")
    assert run.totals.final["u"] == pytest.approx(1, rel=1e-3)


def test_a_source_with_a_cusp_in_time_costs_few_steps(result):
    problem = Driven(lambda u, x, t: (where(t > 0.3, minimum(1.0, 2 * sqrt(maximum(t - 0.3, 0.0))), 0.0),), box)
    run = result(config("advection", problem), "mesh.elements=10")
    assert run.steps < 250
    assert run.totals.final["u"] == pytest.approx(0.2 + 0.7 - 0.25 / 3, rel=1e-3)


def test_a_forced_wave_is_not_blended_as_its_amplitude_passes_zero(result):
    def force(u, x, t):
        return (5 * sin(2 * math.pi * (x - t)) * sin(5 * t + math.pi / 2),)

    assert result(config("advection", Driven(force, lambda x: (0.0,))), "mesh.elements=8").blended_share == 0


@pytest.mark.parametrize(
    ("source", "checked"),
    [
        (lambda u, x, t: u * u * exp(x) + where(t > 1, sin(t), x) * u, False),
        (lambda u, x, t: sin(x - t), True),
        (lambda u, x, t: 1 / u, True),
        (lambda u, x, t: where(u > 0, 1.0, 0.0), True),
    ],
)
def test_only_sources_that_are_not_polynomials_pay_for_the_check(source, checked):
    problem = Driven(lambda u, x, t: (source(u[0], x, t),), lambda x: (1.0,))
    assert may_surprise(build_case(load_settings(config("advection", problem))).physics) == checked
