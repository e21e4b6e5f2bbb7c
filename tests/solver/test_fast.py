"""HLLC with wider waves, and the preset that chooses it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lwmpi
from lwmpi.config import build_case, load_settings
from lwmpi.equations import Euler
from lwmpi.scheme.cfl import cfl_number
from lwmpi.scheme.options import Scheme
from lwmpi.solver.solver import Solver
from tools.checks.balance import lost, order, run
from tools.checks.fast import DEFAULT, FAST, compared, growth, meshes
from tools.checks.fourier import limit, modes
from tools.checks.stability import gas


@settings(max_examples=20)
@given(st.tuples(st.floats(-2, 2), st.floats(-2, 2)), st.floats(0.1, 10), st.integers(1, 3))
def test_its_bound_is_safe_and_leaves_little(mach, aspect, degree):
    scheme = Scheme(degree=degree, time_order=3)
    found = limit(modes([gas("", "hllc-wide", mach, (1, aspect), scheme)], degree, 2), 3) / cfl_number(scheme, 2)
    assert 0.98 < found < 1.25


@pytest.mark.parametrize(("mach", "aspect"), [((0, 0), 1), ((0.3, -0.3), 1.5), ((-1.2, 1), 4)])
def test_the_kernels_fail_just_where_the_analysis_says(world, mach, aspect):
    mesh = {"domain": [[0, 1], [0, aspect]], "elements": [4, 4]}
    case = build_case(load_settings("vortex", FAST | {"mesh": mesh}))
    largest = limit(modes([gas("", "hllc-wide", mach, (1, aspect), case.scheme)], 3, 2), 3)
    uniform = np.array(case.equation.from_primitives((1.4, *mach, 1.0)))

    def amplification(courant):
        solver = Solver(replace(case, courant=courant), world)
        solver.restore(uniform + 1e-11 * np.random.default_rng(0).uniform(-1, 1, solver.spare().shape), 0.0, 0, 0)
        solver.advance(1e9, 100)
        settled = np.std(solver.state() - uniform)
        solver.advance(1e9, 400)
        return np.std(solver.state() - uniform) / settled

    assert amplification(0.99 * largest) < 1.1 < 30 < amplification(1.01 * largest)


@pytest.mark.parametrize("name", ["sheared", "sheared and thin", "tetrahedra"])
def test_noise_does_not_grow_on_skewed_meshes(name):
    assert growth(meshes()[name] | {"scheme.degree": 2}, 0.0, 400) < 1


@pytest.mark.parametrize(("dimension", "gain"), [(2, 1.39), (3, 1.70)])
def test_the_step_in_a_gas_at_rest_is_that_much_longer(dimension, gain):
    still = {"name": "regions", "background": {"density": 1, "velocity": 0, "pressure": 1}}
    config = {"equation": "euler", "problem": still, "mesh": {"domain": [[0, 1]] * dimension, "elements": 2}}
    changes = {"time.end": 5, "scheme.degree": 2, "scheme.blending": "none", "boundaries": "far-field"}
    plain, wide = (run(config, changes, {"scheme.flux": flux}).steps for flux in ("hllc", "hllc-wide"))
    assert plain / wide == pytest.approx(gain, rel=0.025)


def test_it_keeps_the_order_on_a_curved_mesh_and_conserves_on_one_from_a_file():
    assert order("vortex-wavy", "density", (40, 80), FAST) > 3.6
    closed = run("forward-step", FAST, {"mesh.refine": 0, "boundaries": "wall", "time.end": 0.3, "scheme.degree": 2})
    assert max(lost(closed, "density"), lost(closed, "energy")) < 1e-13


@pytest.mark.parametrize(
    ("name", "changes"), [("le-blanc", {}), ("brio-wu", {}), ("sedov", {"mesh.elements": 16, "time.end": 0.3})]
)
def test_the_preset_survives_shocks_in_fewer_steps(name, changes):
    difference, plain, fast = compared(name, changes)
    assert difference < 0.01
    assert fast.steps < 0.86 * plain.steps


def test_hlld_is_sharper_than_hll_on_a_magnetised_shock_tube(tmp_path):
    def density(flux, count):
        changes = {"scheme.flux": flux, "scheme.method": "fv", "mesh.elements": count}
        solution = lwmpi.run("brio-wu", changes | {"output.directory": tmp_path / f"{flux}{count}"}).solution
        return solution["density"].reshape(200, -1).mean(axis=1)

    fine = density("rusanov", 6400)
    hll, hlld = (np.abs(density(flux, 200) - fine).mean() for flux in ("hll", "hlld"))
    assert hlld < 0.75 * hll < 0.02


class Windy(Euler):
    def flux(self, u, axis, x, t):
        return super().flux(u, axis)

    wave_speeds, contact, acoustics = Euler.wave_speeds, Euler.contact, Euler.acoustics


class Stiffer(Euler):
    def max_speed(self, u, axis):
        return 2 * super().max_speed(u, axis)


@pytest.mark.parametrize(
    ("name", "changes", "chosen"),
    [
        ("vortex", {}, ("hllc-wide", 3, 0.98, "sum")),
        ("vortex", {"scheme.flux": "hllc", "scheme.degree": 1}, ("hllc", 2, 0.98, "directional")),
        ("vortex", {"equation": "isentropic-euler"}, ("hll", 3, 0.95, "directional")),
        ("vortex-wavy", {"equation": Windy(), "time.safety": 0.5}, ("hll", 3, 0.5, "sum")),
        ("vortex", {"equation": Stiffer()}, ("rusanov", 3, 0.95, "sum")),
        ("sod", {"scheme.time_order": 4}, ("hllc", 4, 0.98, "sum")),
        ("sod", {"scheme.method": "fv"}, ("hllc", 1, 0.98, "sum")),
        ("orszag-tang", {}, ("hll", 3, 0.95, "sum")),
        ("buckley-leverett", {}, ("rusanov", 3, 0.95, "sum")),
    ],
)
def test_the_preset_fills_in_what_is_not_set(name, changes, chosen):
    found = load_settings(name, [FAST, changes])
    assert (found.scheme.flux.name, found.scheme.time_order, found.time.safety, found.time.bound) == chosen
    plain = load_settings(name, [DEFAULT, changes]).scheme
    assert (found.scheme.blending, found.scheme.admissibility) == (plain.blending, plain.admissibility)


def test_wide_waves_warn_of_a_sound_speed_that_a_subclass_has_outgrown():
    (warning,) = build_case(load_settings("vortex", {"equation": Stiffer(), "scheme.flux": "hllc-wide"})).warnings
    assert "Stiffer.acoustics is inherited" in warning


def test_a_runs_own_config_resumes_it_and_its_safety_follows_another_flux(tmp_path):
    lwmpi.run("sod", {"scheme.preset": "fast", "time.max_steps": 3, "output.directory": tmp_path})
    assert lwmpi.run(tmp_path / "config.yaml", {"time.max_steps": 5}, resume=True).resumed_from == 3
    assert load_settings(tmp_path / "config.yaml", {"scheme.flux": "rusanov"}).time.safety == 0.95
