"""Diffusion against exact solutions, conservation and its own stability limit."""

from dataclasses import dataclass
from math import erf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lwmpi
from lwmpi.config import build_case, load_settings
from lwmpi.equations import Euler, NavierStokes
from lwmpi.math import cos, exp, maximum, pi, sin, where
from lwmpi.simulation.first_step import first_step
from lwmpi.simulation.loop import simulate
from lwmpi.solver.routines.build import assemble
from tools.checks import viscous_flows as flows
from tools.checks.diffusion import SIDES, UNLIMITED, at_rest, error, growth, order, skewed


@pytest.mark.parametrize("degree", range(1, 6))
@pytest.mark.parametrize("velocity", [0, 1])
def test_a_diffusing_wave_converges_at_full_order(degree, velocity):
    assert order(flows.wave(velocity, 0.1), (16, 32), {"scheme.degree": degree, "time.end": 0.05}) > degree + 0.85


@pytest.mark.parametrize(
    ("config", "counts", "degree"),
    [
        (flows.becker(), (16, 32), 3),
        (flows.burgers(), (16, 32), 2),
        (flows.couette(), (4, 8), 3),
        (flows.couette(adiabatic=True), (4, 8), 3),
        (flows.manufactured(2), (12, 16), 2),
    ],
    ids=["becker", "burgers", "couette", "adiabatic", "manufactured"],
)
def test_viscous_flows_converge_at_full_order(config, counts, degree):
    assert order(config, counts, {"scheme.degree": degree}) > degree + 0.8


@pytest.mark.parametrize(
    ("choice", "expected"),
    [("method=mdrk", 4), ("predictor=fd", 4), ("predictor=ad-element", 4), ("faces=extrapolate", 4), ("method=fv", 1)],
)
def test_every_method_diffuses(choice, expected):
    assert order(flows.burgers(), (24, 48), f"scheme.{choice}") > expected - 0.35


@dataclass(frozen=True)
class Conductor(lwmpi.Equation):
    """Its tensor is [[1, mixed], [mixed, 1]] (1 + t)."""

    mixed: float = 0.9
    variables = ("u",)

    def flux(self, u, axis):
        return (0.0,)

    def max_speed(self, u, axis):
        return 0.0

    def diffusive_flux(self, u, gradient, axis, x, t):
        return ((gradient[axis][0] + self.mixed * gradient[1 - axis][0]) * (1 + t),)

    def max_diffusivity(self, u, x, t):
        return (1 + self.mixed) * (1 + t)


class Oblique(lwmpi.Problem):
    default_boundaries = "given"

    def exact(self, x, t):
        return (exp(-(13 - 12 * self.equation.mixed) * (t + t**2 / 2)) * sin(3 * x[0] - 2 * x[1]),)


def test_an_anisotropic_conductor_converges_on_a_curved_mesh():
    mesh = {"domain": [[1, 2], [0, 1]], "elements": 4, "mapping": "annulus"}
    config = {"equation": Conductor(), "problem": Oblique(), "mesh": mesh, "time": {"end": 0.02}}
    assert order(config, (8, 12), {"scheme.degree": 2}) > 2.8


class Nonlinear(Conductor):
    def diffusive_flux(self, u, gradient, axis):
        return (gradient[0][0] + gradient[0][0] ** 3,)

    def max_diffusivity(self, u):
        return 4.0


class Forced(lwmpi.Problem):
    default_boundaries = "given"

    def exact(self, x, t):
        return (sin(3 * x[0] + t) / 3,)

    def source(self, u, x, t):
        return (cos(3 * x[0] + t) / 3 + 3 * sin(3 * x[0] + t) * (1 + 3 * cos(3 * x[0] + t) ** 2),)


def line(equation, problem, end, elements=16, **more):
    mesh = {"domain": [[-1, 1]], "elements": elements}
    return {"equation": equation, "problem": problem, "mesh": mesh, "time": {"end": end}, **more}


def test_a_flux_that_is_not_linear_in_the_gradient_converges():
    assert order(line(Nonlinear(), Forced(), 0.02), (12, 24)) > 3.7


class Porous(Conductor):
    def diffusive_flux(self, u, gradient, axis):
        return (2 * maximum(u[0], 0.0) * gradient[0][0],)

    def max_diffusivity(self, u):
        return 2 * maximum(u[0], 0.0)


class Barenblatt(lwmpi.Problem):
    def exact(self, x, t):
        return (maximum((t + 0.1) ** (-1 / 3) * (0.03 - x[0] ** 2 / (12 * (t + 0.1) ** (2 / 3))), 0.0),)


def test_a_front_of_degenerate_diffusion_moves_at_its_exact_speed():
    assert error(line(Porous(), Barenblatt(), 2.0, 40)) < 2e-4


@pytest.mark.parametrize("blending", ["first-order", "muscl-hancock"])
def test_a_jump_diffuses_to_the_error_function(solver, blending):
    heat, jump = flows.wave(0.5, 0.01)["equation"], {"name": "riemann", "at": -0.5, "left": {"u": 1}, "right": {"u": 0}}
    made = solver(line(heat, jump, 1, 20, boundaries="far-field"), {"scheme.blending": blending}, steps=3)
    assert made.alpha().max() == 1
    assert -1e-12 < made.state().min() < made.state().max() < 1 + 1e-12
    made.advance(1.0, 2000)
    x = made.case.mesh.points(made.box, 3, made.model.element.points)[0][0]
    assert made.state()[..., 0] == pytest.approx(
        0.5 - 0.5 * np.vectorize(erf)(x / 0.2), abs=6e-3 if blending == "first-order" else 5e-3
    )


class Layers(Conductor):
    def diffusive_flux(self, u, gradient, axis, x, t):
        return (self.max_diffusivity(u, x, t) * gradient[0][0],)

    def max_diffusivity(self, u, x, t):
        return where(x[0] < 0, 1.0, 9.0)


def test_a_kink_between_two_conductors_is_not_taken_for_a_shock(solver):
    sides = {"left": {"name": "fixed-value", "value": 0}, "right": {"name": "fixed-value", "value": 1}}
    made = solver(line(Layers(), {"name": "regions", "background": {"u": 0}}, 3, 4, boundaries=sides), until=3)
    x = made.case.mesh.points(made.box, 3, made.model.element.points)[0][0]
    assert made.state()[..., 0] == pytest.approx(0.9 + np.where(x < 0, 0.9, 0.1) * x, abs=1e-8)


def test_a_hot_spot_spreads_evenly_on_a_skewed_mesh(solver):
    spot = {
        "name": "regions",
        "background": {"u": 0},
        "regions": [{"center": [0, 0], "radius": 0.2, "state": {"u": 1}}],
    }
    mesh = {"domain": [[-3, 3], [-1, 1]], "elements": [24, 8], "mapping": skewed}
    made = solver(
        flows.wave(0, 0.1, 2) | {"problem": spot, "mesh": mesh, "boundaries": "fixed-flux"}, "scheme.degree=2"
    )
    (x, y), _ = made.case.mesh.points(made.box, 2, made.model.element.points)
    weights, before = made.model.element.tensor_weights(2).reshape(3, 3), made.state()[..., 0].copy()
    made.advance(0.05, 2000)
    change = weights * (made.state()[..., 0] - before) / (weights * before).sum()
    assert [(change * moment).sum() for moment in (x * x, y * y, x * y)] == pytest.approx([0.01, 0.01, 0], abs=1e-4)


@pytest.mark.parametrize("name", ["scalar", "gas"])
@pytest.mark.parametrize(
    "mesh", [{}, {"domain": [[0, 4], [0, 400]]}, {"mapping": skewed}], ids=["square", "thin", "skewed"]
)
@pytest.mark.parametrize("peclet", [0, 1e6])
def test_the_default_step_is_stable_at_sides(name, mesh, peclet):
    assert growth(at_rest(name, peclet, SIDES[name][1], **mesh), "scheme.degree=2") < 2


def test_the_step_of_diffusion_is_sharp():
    heat = at_rest("scalar", 0, SIDES["scalar"][0])
    assert growth(heat, "scheme.degree=2", "time.safety=0.99") < 1 < growth(heat, "scheme.degree=2", "time.safety=1.01")


@pytest.mark.parametrize(
    "config",
    [
        flows.wave(1, 0.1),
        at_rest("gas", 0, SIDES["gas"][1], mapping=skewed)
        | {"scheme": {"degree": 2, "blending": "none", "admissibility": False}},
    ],
)
def test_a_dry_run_foresees_the_step_of_diffusion(solver, config):
    made = solver(config, steps=2)
    assert made.account().steps_set_by["diffusion"] == 2
    assert first_step(build_case(load_settings(config))) == pytest.approx(made.next_dt, rel=1e-9)


@settings(max_examples=6)
@given(decades=st.lists(st.floats(-1.5, 1.5), min_size=2, max_size=2), at=st.floats(0.3, 0.7), speed=st.floats(-3, 3))
def test_a_closed_adiabatic_box_conserves_and_stays_positive(world, decades, at, speed):
    left = {"density": 10 ** decades[0], "velocity": [speed, 1], "pressure": 10 ** decades[1]}
    problem = {"name": "riemann", "at": at, "left": left, "right": {"density": 1, "velocity": 0, "pressure": 1}}
    overrides = {"problem": problem, "mesh.elements": [6, 4], "time.max_steps": 150}
    result = simulate(load_settings("viscous-shock-tube", overrides), world, write=False)
    assert min(result.minima.values()) > 0
    for name in ("density", "energy"):
        assert result.totals.final[name] == pytest.approx(result.totals.initial[name], rel=1e-13)


def test_a_plane_viscous_shock_stays_nearly_plane(solver):
    state = solver("viscous-shock-tube", "mesh.elements=[12,3]", "boundaries.bottom=wall", steps=60).state()
    assert np.abs(state[..., 2]).max() < 1e-4 * np.abs(state[..., 1]).max()


def test_the_stress_and_heat_flux_are_newtons_and_fouriers():
    gas = NavierStokes(viscosity=0.3, prandtl=0.9, gas_constant=2.0).in_dimension(3)
    random = np.random.default_rng(1)
    w, slopes = np.array([1.3, 0.2, -0.7, 0.4, 2.0]), random.standard_normal((3, 5))
    gradient = [
        (np.array(gas.from_primitives(w + 1e-6 * s)) - gas.from_primitives(w - 1e-6 * s)) / 2e-6 for s in slopes
    ]
    u, rates = gas.from_primitives(w), slopes[:, 1:4]
    stress = 0.3 * (rates + rates.T - 2 / 3 * np.trace(rates) * np.eye(3))
    heat = 0.3 * 3.5 * 2.0 / 0.9 * (slopes[:, 4] / w[0] - w[4] * slopes[:, 0] / w[0] ** 2) / 2.0
    assert np.array(gas.primitive_gradient(u, gradient)) == pytest.approx(slopes, abs=1e-8)
    for axis in range(3):
        expected = [0, *stress[axis], stress[axis] @ w[1:4] + heat[axis]]
        assert gas.diffusive_flux(u, gradient, axis) == pytest.approx(expected, abs=1e-8)


def test_the_taylor_green_vortex_starts_to_decay_at_its_exact_rate(tmp_path):
    overrides = {"mesh.elements": 5, "equation.viscosity": 0.1, "time.end": 0.02, "output.directory": tmp_path}
    lwmpi.run("taylor-green", overrides | UNLIMITED | {"scheme.time_order": 2})
    first, last = np.genfromtxt(tmp_path / "history.csv", delimiter=",", names=True)[[0, -1]]
    volume = (2 * pi) ** 3
    assert (first["total_kinetic_energy"], first["total_enstrophy"]) == pytest.approx(
        (volume / 8, 3 * volume / 8), rel=3e-3
    )
    assert last["total_kinetic_energy"] / first["total_kinetic_energy"] - 1 == pytest.approx(-0.6 * 0.02, rel=0.03)


def test_an_equation_without_diffusion_stores_nothing_for_it():
    gases = Euler(), NavierStokes(viscosity=1.0)
    sizes = [assemble(build_case(load_settings("sod", {"equation": gas})))[0].trace for gas in gases]
    assert not any((sizes[0].diffusive, sizes[0].image, sizes[0].on_side, sizes[0].low_diffusive, sizes[0].gradient))
    assert sizes[1].size > sizes[0].size
