"""The step sees all that limits it, and the run says what that was."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import lwmpi
from lwmpi import Problem
from lwmpi.math import exp, floor, minimum, sin, where


def line(equation, problem, end, boundaries="periodic", elements=20):
    mesh = {"domain": [[0, 1]], "elements": elements}
    return {"equation": equation, "problem": problem, "mesh": mesh, "boundaries": boundaries, "time": {"end": end}}


@dataclass(frozen=True)
class Heated(Problem):
    """Still gas with the energy 2.5, which gains `power(t, x, energy)`."""

    power: object = None

    def initial(self, x):
        return 1.0, 0.0, 1.0

    def source(self, u, x, t):
        return 0.0, 0.0, self.power(t, x[0], u[2])


@dataclass(frozen=True)
class Inflow(Problem):
    data: object = None

    def initial(self, x):
        return (0.0,)

    def boundary(self, x, t):
        return (self.data(t),)


OPEN = {"left": "given", "right": "outflow"}


@pytest.mark.parametrize(("elements", "most"), [(4, 2e-3), (16, 2e-7)])
def test_a_deep_density_wave_is_stable_though_its_sound_speed_varies_within_elements(result, elements, most):
    mean = {"density": 1, "velocity": [0.1, 0.2], "pressure": 20}
    config = {
        "equation": "euler",
        "problem": {"name": "wave", "mean": mean, "amplitude": 0.98, "periods": 2},
        "mesh": {"domain": [[-1, 1], [-1, 1]], "elements": elements},
        "time": {"end": 0.5},
    }
    run = result(config, "scheme.degree=5")
    assert run.errors["density"].l2 < most
    assert (run.redone_steps, run.warnings) == (0, [])


@pytest.mark.parametrize("limiters", [True, False])
def test_speeds_come_from_the_nodes_unless_both_limiters_are_off(solver, limiters):
    config = line("burgers", {"name": "wave", "mean": {"u": 2}, "amplitude": 1}, 1.0, elements=3)
    made = solver(config, {} if limiters else {"scheme": {"blending": "none", "admissibility": False}})
    u = made.state()[..., 0]
    fastest = u.max() if limiters else (u @ np.polynomial.legendre.leggauss(4)[1] / 2).max()
    assert made.next_dt == pytest.approx(made.case.courant / (3 * fastest), rel=1e-13)


@pytest.mark.parametrize(
    ("data", "total"),
    [
        (lambda t: t, 1 / 6),
        (lambda t: t**4, 1 / 18),
        (lambda t: minimum(100 * t, 1.0), 0.5 - 0.01 / 3),
        (lambda t: where((t > 0.3) & (t < 0.3125), 1.0, 0.0), 0.0125 / 2),
    ],
    ids=["ramp", "flat start", "steep ramp", "gate"],
)
def test_an_inflow_that_rises_from_rest_brings_in_its_flux(solver, data, total):
    u = solver(line("burgers", Inflow(data), 1.0, OPEN, 100), until=1.0).state()[..., 0]
    assert -0.01 < u.min() < u.max() < 1.02
    assert (u @ np.polynomial.legendre.leggauss(4)[1]).mean() / 2 == pytest.approx(total, rel=0.03)


@pytest.mark.parametrize("rate", [1.0, 1e2, 1e4])
def test_a_stiff_source_relaxes_at_its_rate(result, rate):
    problem = Heated(lambda t, x, energy: -rate * (energy - 1))
    assert result(line("euler", problem, 2 / rate)).totals.final["energy"] == pytest.approx(
        1 + 1.5 * math.exp(-2), rel=1e-3
    )
    run = result(line("euler", problem, 40 / rate, elements=4))
    assert run.totals.final["energy"] == pytest.approx(1, abs=1e-12)
    assert (run.steps_set_by["source"] > 0.9 * run.steps) == (rate > 1)


@pytest.mark.parametrize("scheme", ["scheme.method=lwfr", "scheme.method=mdrk", "scheme.predictor=fd"])
@pytest.mark.parametrize(
    ("power", "gain"),
    [
        (lambda t, x, e: where((t > 0.1) & (t < 0.101), 1000.0, 0.0), 1.0),
        (lambda t, x, e: where(abs(t - 0.1) < 5e-7, 1e6, 0.0), 1.0),
        (lambda t, x, e: where(100 * t - floor(100 * t) < 0.125, 8.0, 0.0), 0.2),
        (lambda t, x, e: where(sin(200 * math.pi * t) > 0.5, 3.0, 0.0), 0.2),
    ],
    ids=["interval", "instant", "sawtooth", "sine"],
)
def test_steps_land_where_a_source_switches(result, power, gain, scheme):
    run = result(line("euler", Heated(power), 0.2), scheme)
    assert run.totals.final["energy"] == pytest.approx(2.5 + gain, rel=1e-8)
    assert run.steps_set_by["data"] > 0


def test_a_smooth_pulse_in_time_is_resolved(result):
    run = result(line("euler", Heated(lambda t, x, e: 1e4 * exp(-((1e4 * (t - 0.1)) ** 2))), 0.2))
    assert run.totals.final["energy"] == pytest.approx(2.5 + math.sqrt(math.pi), rel=2e-3)


def test_max_dt_resolves_a_pulse_that_moves(result):
    problem = Heated(lambda t, x, e: 1e3 * exp(-((1e3 * (t - 0.05 - 1e-3 * x)) ** 2)))
    run = result(line("euler", problem, 0.1), "time.max_dt=1e-4")
    assert run.totals.final["energy"] == pytest.approx(2.5 + math.sqrt(math.pi), rel=1e-4)
    assert run.steps_set_by["max_dt"] >= 999


def test_a_step_that_its_own_result_shows_too_long_is_redone(result):
    run = result(line("euler", Heated(lambda t, x, e: 1e5 * (1 + sin(2 * math.pi * x))), 0.01))
    fine = result(line("euler", Heated(lambda t, x, e: 1e5 * (1 + sin(2 * math.pi * x))), 0.01), "time.max_dt=1e-5")
    assert run.steps_set_by["redo"] == run.redone_steps > 0
    assert run.minima == pytest.approx(fine.minima, rel=1e-2)


def test_the_history_and_the_summary_agree_on_what_the_steps_did(tmp_path):
    changes = {"mesh.elements": 30, "time.end": 0.01, "output.history_steps": 1, "output.directory": tmp_path}
    run = lwmpi.run("blast", changes)
    history = np.genfromtxt(tmp_path / "history.csv", delimiter=",", names=True)[1:]
    assert sum(run.steps_set_by.values()) == run.steps == len(history)
    assert 0 < run.blended_share == pytest.approx(history["blended_share"].mean())
    assert 0 < run.scaled_share == pytest.approx(history["scaled_share"].mean())


def test_the_blended_share_counts_each_element_with_a_weight_once(solver):
    made = solver("sod", "mesh.elements=37", steps=30)
    blended = np.count_nonzero(made.alpha())
    made.advance(1.0, 1)
    assert 0 < blended == round(37 * made.record().blended)


@pytest.mark.parametrize(
    ("arguments", "sign"),
    [
        ("sod time.safety=2.5 mesh.elements=50 scheme.indicator=modal", "were blended"),
        ("sod time.safety=3 mesh.elements=400", "3 times the longest that is stable"),
        ("blast mesh.elements=40 time.safety=12", "were redone"),
        ("advection time.safety=1.2 time.end=3", "1.2 times the longest that is stable"),
    ],
)
def test_an_instability_is_warned_of_once(result, caplog, arguments, sign):
    assert result(*arguments.split(), "time.safety=0.8").warnings == []
    (warning,) = result(*arguments.split()).warnings
    assert sign in warning
    assert "time.safety" in warning
    assert caplog.text.count(warning) == 1
