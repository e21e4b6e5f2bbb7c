"""Sources at jumps, and sources that do within a step what its series cannot know."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import lwmpi
from lwmpi import Equation, Problem
from lwmpi.config import build_case, load_settings
from lwmpi.math import exp, maximum, minimum, sin, sqrt, tanh, where
from lwmpi.scheme.sources import source_degree
from tools.checks.defaults import config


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
    assert run.blended_share > 0.1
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


@pytest.mark.parametrize(
    ("source", "largest"),
    [
        (lambda u: 1 - u * u, 0.9999),
        (lambda u: 1 - u**6, 0.9999),
        (lambda u: 1 - u * abs(u), 0.9999),
        (lambda u: exp(-u * u), 4.0),
    ],
    ids=["square", "sixth power", "drag", "bell"],
)
@settings(max_examples=5)
@given(start=st.sampled_from([0.0, 0.01, 0.1]), share=st.floats(0.2, 1))
@example(start=0.0, share=1.0)
def test_a_source_is_followed_though_its_rate_starts_at_zero(tmp_path_factory, source, largest, start, share):
    way = np.linspace(start, share * largest, 200_001)
    end = np.sum(np.diff(way) / source(0.5 * (way[1:] + way[:-1])))  # t = ∫ du / s
    problem = Driven(lambda u, x, t: (source(u[0]),), lambda x: (start,))
    elsewhere = {"mesh.elements": 2, "output.directory": tmp_path_factory.mktemp("run")}
    still = {"name": "advection", "velocity": 0.0}  # without waves, only the source limits the step
    run = lwmpi.run(config(still, problem, float(end)), elsewhere)
    assert run.totals.final["u"] == pytest.approx(way[-1], rel=5e-3)


def test_a_variable_that_starts_later_than_any_series_sees_is_followed(result):
    problem = Driven(lambda u, x, t: (1.0, u[0] ** 6), lambda x: (0.0, 0.0))
    run = result(config(Pair(), problem), "mesh.elements=2")
    assert list(run.totals.final.values()) == pytest.approx([1, 1 / 7], rel=3e-3)


def test_a_tall_peak_in_time_keeps_the_integral_of_its_tail(result):
    run = result(config("advection", Driven(lambda u, x, t: (1 / (t + 1e-6),), lambda x: (0.0,))), "mesh.elements=20")
    assert run.totals.final["u"] == pytest.approx(math.log(1e6 + 1), rel=2e-3)


@pytest.mark.parametrize(("rate", "resolved"), [(10.0, True), (1e3, False), (1e4, False)])
def test_a_reaction_front_has_its_speed_or_a_warning(tmp_path, rate, resolved):
    """LeVeque and Yee's problem (1990): the fronts move with the flow, whatever the rate."""
    problem = Driven(lambda u, x, t: (-rate * u[0] * (u[0] - 1) * (u[0] - 0.5),), box)
    run = lwmpi.run(config("advection", problem, 0.3), {"mesh.elements": 50, "output.directory": tmp_path})
    assert any("wrong speed" in text for text in run.warnings) != resolved
    if resolved:
        x = np.linspace(0.0005, 0.9995, 1000)
        assert x[run.solution.at(x)["u"] > 0.5][[0, -1]] == pytest.approx([0.7, 0.9], abs=0.002)


def test_a_cusp_that_stalls_the_steps_is_named_and_the_advice_works(result):
    def drained(source):
        return result(config("advection", Driven(lambda u, x, t: (source(u[0]),), lambda x: (1.0,)), 3.0))

    with pytest.raises(lwmpi.RunError, match="source's rate"):
        drained(lambda u: -sqrt(maximum(u, 0.0)))
    assert drained(lambda u: -u / sqrt(u + 1e-6)).totals.final["u"] == pytest.approx(0, abs=1e-9)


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
    ("source", "degree"),
    [
        (lambda u, x, t: u * t * t * exp(x) + where(t > 1, sin(t), x) * u, 1),
        (lambda u, x, t: (u + 1) * (x * u), 2),
        (lambda u, x, t: sin(x - t), math.inf),
        (lambda u, x, t: 1 / u, math.inf),
        (lambda u, x, t: where(u > 0, 1.0, 0.0), math.inf),
    ],
)
def test_a_source_has_its_degree_in_u(source, degree):
    problem = Driven(lambda u, x, t: (source(u[0], x, t),), lambda x: (1.0,))
    assert source_degree(build_case(load_settings(config("advection", problem))).physics) == degree
