"""Local steps, against global ones and against what any step must keep."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lwmpi
from lwmpi.math import cos, exp, sin, where
from lwmpi.solver.kernels.arrays import Rate
from tools.checks import balance_laws as laws
from tools.checks import graded_flows as flows
from tools.checks import random_riemann, stepping
from tools.checks.balance import lost, states
from tools.checks.graded_flows import GLOBAL, LOCAL

WIDTHS = flows.funnel(2, 3)
TUBE = flows.graded([[0, 1]], WIDTHS * 2)
LONGER_STEPS = pytest.mark.xfail(
    reason="the slow material's steps are four times as long, and its error three times",
    raises=AssertionError,
    strict=True,
)


def local(config, *overrides):
    return config, *overrides, LOCAL, flows.stretched(config, WIDTHS, *overrides)


@pytest.mark.parametrize(
    ("name", "degree"), [("advection", 1), ("advection", 5), ("euler", 3), ("advection-diffusion", 2)]
)
def test_the_order_is_full_across_five_levels(name, degree):
    order, ratio, levels = stepping.convergence(name, degree, 24)
    assert levels == 5
    assert order > degree + 0.8
    assert ratio < 1.3


@pytest.mark.parametrize("name", ["euler", "heat"])
@settings(max_examples=3)
@given(seed=st.integers(0, 2**32 - 1))
def test_noise_does_not_grow_on_a_randomly_graded_mesh(name, seed):
    growth, levels = flows.noise_growth(flows.at_rest(name, 1), seed, 500)
    assert levels > 1
    assert growth < 1


@pytest.mark.parametrize("config", [laws.lake("island"), laws.lake("ragged", 2), laws.atmosphere()])
def test_lakes_and_atmospheres_stay_at_rest(solver, config):
    made = solver(*local(config, {"mesh.elements": 24 if len(config["mesh"]["domain"]) == 1 else 8}))
    rest = made.state().copy()
    made.advance(1e9, 400)
    assert len(made.block.levels) > 1
    assert np.abs(made.state() - rest).max() < 2e-14


@pytest.mark.parametrize(("config", "name"), [(laws.bowl(), "depth"), (laws.dyed_blast(), "dye_density")])
def test_shores_and_tracers_cross_levels(result, config, name):
    own, shared = (result(*local(config, {"mesh.elements": 48}), kind) for kind in (LOCAL, GLOBAL))
    assert own.work_saved > 1.2
    assert lost(own, name) < 1e-14
    assert min(own.minima.values(), default=0) > -1e-15
    for variable, error in (own.errors or {}).items():
        assert variable == "velocity" or error.l1 < 1.3 * shared.errors[variable].l1


def test_a_stiff_source_keeps_its_second_order_in_time(result):
    coarse, fine = (result(*local(laws.relaxation(1e5), {"mesh.elements": n})) for n in (24, 48))
    assert fine.work_saved > 1.2
    assert fine.errors["u"].l1 < coarse.errors["u"].l1 / 3.7


def test_elements_whose_steps_a_source_would_set_keep_short_ones(result):
    class Spinning(lwmpi.Problem):
        def exact(self, x, t):
            return 1.0, cos(10 * t), -sin(10 * t)

        def source(self, u, x, t):
            return 0.0, 10 * u[2], -10 * u[1]

    config = laws.box("shallow-water", Spinning(), [[0, 10], [0, 100]], [16, 1], "periodic", 2)
    assert result(config, flows.graded([[0, 10]], flows.funnel(3, 3))).errors["velocity_x"].l2 < 1e-5


def test_a_blast_into_cold_gas_redoes_few_cycles_and_saves_work(result):
    run = result(*local("le-blanc", {"mesh.elements": 200}))
    assert run.work_saved > 1.2
    assert run.redone_steps < 0.02 * run.steps
    assert not run.warnings


@settings(max_examples=12)
@given(seed=st.integers(0, 10**6))
def test_violent_riemann_problems_stay_positive_and_conserve(seed):
    assert random_riemann.attempt(random_riemann.random_config("euler", seed), [TUBE, LOCAL]).fault is None


@pytest.mark.parametrize("name", ["sod", pytest.param("brio-wu", marks=pytest.mark.long)])
def test_shocks_are_as_sharp_as_with_global_steps(name):
    own, shared, saved = stepping.shock_errors(name)
    assert saved > 1.1
    assert own < 1.1 * shared


def test_a_smooth_wave_is_not_blended_where_levels_meet(solver):
    class Pair(lwmpi.Problem):
        def initial(self, x):
            return (where(abs(x[0] - 0.1) < 0.05, 1.0, 0.0) + exp(-400 * (x[0] - 0.6) ** 2),)

    config = laws.box("advection", Pair(), [[0, 1]], 96, "periodic", 1)
    made, bare = (solver(config, TUBE, LOCAL, {"scheme.blending": kind}, until=0.2) for kind in (None, "none"))
    x = made.case.mesh.coordinates([np.arange(96)], 3, np.array([0.5]))[0].ravel()
    assert made.alpha()[x < 0.45].any()
    assert np.abs(made.state() - bare.state())[x > 0.65].max() < 1e-9


def test_levels_that_take_the_same_steps_give_the_bits_of_global_ones(solver):
    """The short steps leave no level a reason to halve them."""
    changes = {"mesh.elements": [12, 9], "time.max_dt": 5e-4}
    shared, own = solver("quadrants", changes, GLOBAL, steps=20), solver("quadrants", changes, LOCAL)
    levels = np.minimum(np.abs(np.arange(12) - 6), 3) * np.ones((9, 1))
    own.restore(own.state(), 0.0, 0, 0, fronts=own.fronts, levels=levels, pacing=(0, 0, 1e9, np.inf))
    own.advance(1e9, 20)
    assert len(own.block.levels) == 4
    assert np.array_equal(own.state(), shared.state())


def test_a_plane_shock_stays_plane():
    tube = {"name": "riemann", "left": {"density": 1, "velocity": 0, "pressure": 1}}
    tube["right"] = {"density": 0.125, "velocity": 0, "pressure": 0.1}
    config = laws.box("euler", tube, [[0, 1], [0, 1]], [24, 3], "wall", 0.3)
    *_, u = states(*local(config))
    assert np.ptp(u, axis=(1, 3)).max() < 1e-12


def test_levels_follow_a_blast_and_keep_it_symmetric(solver):
    made = solver("sedov", {"mesh.elements": 32}, LOCAL)
    levels = made.levels.reshape(32, 32)
    assert levels[0, 0] > levels[-1, -1] == 0
    while made.time < 0.02:
        made.advance(0.02, 1000)
    density = made.state()[..., 0]
    assert made.pacing.work < made.pacing.global_work
    assert density == pytest.approx(density.transpose(1, 0, 3, 2), abs=1e-10)


def test_levels_follow_the_materials(result):
    class Layered(lwmpi.Problem):
        def fields(self, x):
            return {"density": 1.0 + 0 * x[0], "bulk_modulus": np.where(x[0] < 0.1, 64.0, 1.0)}

        def initial(self, x):
            return exp(-100 * (x[0] - 0.5) ** 2), 0.0

    run = result(laws.box("acoustics", Layered(), [[0, 1]], 200, "wall", 0.1))
    assert run.levels == [177, 1, 1, 21]
    assert run.work_saved == pytest.approx(200 * 8 / (177 + 2 + 4 + 168), rel=0.01)


@pytest.mark.parametrize(
    ("density", "modulus"), [(0.004, 0.001), (100.0, 1.0), pytest.param(1.0, 16.0, marks=LONGER_STEPS)]
)
def test_levels_that_meet_beside_a_change_of_material_are_stable(result, density, modulus):
    own, shared = (
        result(laws.interface(1, density, modulus), {"mesh.elements": 320}, kind) for kind in (LOCAL, GLOBAL)
    )
    assert own.work_saved > 1.2
    if not own.errors["velocity"].l2 < 10 * shared.errors["velocity"].l2:
        pytest.fail("unstable")
    assert own.errors["velocity"].l2 < 1.3 * shared.errors["velocity"].l2


@settings(max_examples=10)
@given(seed=st.integers(0, 2**32 - 1))
def test_neighbours_are_one_level_apart_at_most_and_no_step_is_too_long(seed):
    widths = 300 ** np.random.default_rng(seed).random(24)
    made = flows.started(flows.at_rest("advection", 1), LOCAL, flows.graded([[0, 24]], widths))
    assert np.abs(made.levels - np.roll(made.levels, 1)).max() == 1
    made.advance(1e9, 1)
    steps = made.time / made.step * made.block.levels["stride"][made.levels]
    assert (steps * made.held.rates()[Rate.WAVES]).max() == pytest.approx(made.case.courant)


def test_snapshots_switches_and_the_end_are_hit_exactly(tmp_path):
    class Switched(lwmpi.Problem):
        def initial(self, x):
            return (sin(2 * np.pi * x[0]),)

        def source(self, u, x, t):
            return (where((t > 0.123) & (t < 0.1234), 1.0, 0.0),)

    changes = TUBE | LOCAL | {"output": {"directory": tmp_path, "every": 0.1, "history_steps": 7}, "time.max_dt": 0.002}
    run = lwmpi.run(laws.box("advection", Switched(), [[0, 1]], 32, "periodic", 0.25), changes)
    assert run.work_saved > 1.2
    assert run.totals.final["u"] - run.totals.initial["u"] == pytest.approx(4e-4, abs=1e-14)
    assert [lwmpi.load(path).time for path in sorted(tmp_path.glob("snapshot*"))] == [0, 0.1, 0.2, 0.25]
    steps = np.genfromtxt(tmp_path / "history.csv", delimiter=",", names=True)["step"]
    assert all(0 < b - a < 7 + 4 for a, b in pairwise(steps))


def test_auto_takes_local_steps_only_where_they_pay(result):
    assert len(result("sod").levels) == 1
    wake = result("cylinder-wake", {"time.max_steps": 100, "scheme.degree": 1})
    assert wake.work_saved > 2.5
    assert sum(wake.levels) == 480
    assert np.hypot(*wake.thinnest.place) == pytest.approx(0.5 + wake.thinnest.width / 2, rel=0.03)


@pytest.mark.parametrize("stepping", ["local", "steady"])
def test_mdrk_is_refused(result, stepping):
    with pytest.raises(lwmpi.InputError, match=r"time\.stepping: mdrk has two stages"):
        result("sod", {"scheme.method": "mdrk", "time.stepping": stepping, "time.steady": 1e-6})
