"""Open sides, fixed values and fluxes, and boundaries that see the inside."""

from dataclasses import dataclass

import numpy as np
import pytest

import lwmpi
from lwmpi.math import cos, exp, pi, sin, where
from tools.checks.diffusion import REFLECTED, UNLIMITED, atmosphere, drift, error, order, reflection
from tools.checks.findings import at_most

HEAT = {"name": "advection-diffusion", "velocity": 0, "diffusivity": 0.5}

CENTRAL = UNLIMITED | {"scheme.flux": "rusanov"}


def line(equation, problem, end, **sides):
    mesh = {"domain": [[0, 1]], "elements": 8}
    return {"equation": equation, "problem": problem, "mesh": mesh, "time": {"end": end}, "boundaries": sides}


def uniform(**state):
    return {"name": "regions", "background": state}


def nodes(made):
    return made.case.mesh.points(made.box, made.case.scheme.degree, made.model.element.points)[0]


@pytest.mark.parametrize("side", ["far-field", "outflow"])
def test_a_uniform_flow_stays_without_limiters(side):
    assert drift(side, 20, UNLIMITED) < 1e-13


@pytest.mark.parametrize("mach", [0, 0.5, -0.5])
def test_sound_leaves_through_a_far_field(mach):
    assert at_most(reflection(mach), REFLECTED[mach])


def test_a_hot_spot_leaves_through_a_far_field_as_if_there_were_no_side():
    class Spot(lwmpi.Problem):
        def exact(self, x, t):
            return 1 + 0.01 * exp(-(((x[0] - 0.7 - 0.1 * t) / 0.2) ** 2)), 0.1, 1.0

        def boundary(self, x, t):
            return 1.0, 0.1, 1.0

    far, given = (error(line("euler", Spot(), 3.0, name=side), CENTRAL) for side in ("far-field", "given"))
    assert far < given / 20


def test_an_atmosphere_keeps_its_mass_under_a_far_field_and_is_warned_of_an_outflow():
    change, warnings = atmosphere("far-field")
    assert at_most(abs(change), "3e-9")
    assert warnings == []
    assert "outflow at the right" in atmosphere("outflow", end=0)[1][0]


@pytest.mark.parametrize("pressure", [0.5, 3.0])
def test_an_outlet_sends_in_the_wave_that_gives_its_pressure(solver, pressure):
    outlet = {"name": "pressure-outlet", "pressure": pressure}
    config = line("euler", uniform(density=1, velocity=0.3, pressure=1), 1, left="far-field", right=outlet)
    made = solver(config, "mesh.elements=40", until=0.3)
    _, velocity, found = made.case.equation.to_primitives(made.state()[-2, 0])
    rarefied, shocked = 5 * 1.4**0.5 * (1 - pressure ** (1 / 7)), (1 - pressure) / (1.2 * pressure + 0.2) ** 0.5
    assert (found, velocity) == pytest.approx((pressure, 0.3 + (rarefied if pressure < 1 else shocked)), rel=0.02)


def test_an_outlet_leaves_a_supersonic_flow_alone(solver):
    outlet = {"name": "pressure-outlet", "pressure": 0.2}
    config = line("euler", uniform(density=1, velocity=2, pressure=1), 1, left="far-field", right=outlet)
    assert np.abs(solver(config, until=0.5).state() - [1, 2, 4.5]).max() < 1e-12


def test_a_channel_keeps_poiseuilles_profile_up_to_its_outlet(solver):
    class Channel(lwmpi.Problem):
        def initial(self, x):
            pressure = 100 + 0.4 * (2 - x[0])
            return pressure / 100, 4 * x[1] * (1 - x[1]) * 100 / pressure, 0.0, pressure

    wall = {"name": "no-slip", "temperature": 100.0}
    sides = {"left": "given", "right": {"name": "pressure-outlet", "pressure": 100}, "bottom": wall, "top": wall}
    config = line({"name": "navier-stokes", "viscosity": 0.05}, Channel(), 1, **sides)
    made = solver(config, {"mesh": {"domain": [[0, 2], [0, 1]], "elements": [4, 2]}}, "scheme.degree=2", until=5)
    _, along, across, pressure = made.case.equation.to_primitives(np.moveaxis(made.state(), -1, 0))
    x, y = nodes(made)
    assert along == pytest.approx(4 * y * (1 - y), abs=0.012)
    assert np.abs(across).max() < 2e-3
    assert pressure == pytest.approx(100 + 0.4 * (2 - x), abs=0.03)


@pytest.mark.parametrize("heated", ["left", "right"])
def test_a_fixed_flux_and_a_fixed_value_give_a_straight_line(solver, heated):
    sides = {"name": "fixed-value", "value": 2.0, heated: {"name": "fixed-flux", "flux": 1.5}}
    made = solver(line(HEAT, uniform(u=0), 1, **sides), "mesh.elements=3", until=20)
    (x,) = nodes(made)
    assert made.state()[..., 0] == pytest.approx(2 + 3 * (x if heated == "right" else 1 - x), abs=1e-8)


def test_a_fixed_flux_brings_in_what_it_says_through_a_curved_side(result):
    config = line(HEAT, uniform(u=1), 0.01, name="outflow", left={"name": "fixed-flux", "flux": 3.0})
    ring = {"domain": [[1, 2], [0, 1]], "elements": 4, "mapping": "annulus"}
    totals = result(config | {"mesh": ring}).totals
    assert totals.final["u"] - totals.initial["u"] == pytest.approx(0.03, rel=1e-7)


def test_a_fixed_flux_keeps_its_accuracy_where_the_flow_enters(solver):
    sides = {"left": {"name": "fixed-flux", "flux": 1.0}, "right": {"name": "fixed-value", "value": 0}}
    made = solver(line(HEAT | {"velocity": 1}, uniform(u=0), 1, **sides), "mesh.elements=4", until=40)
    assert made.state()[..., 0] == pytest.approx(np.exp(2) - np.exp(2 * nodes(made)[0]), abs=1e-3)


@pytest.mark.parametrize("wall", [{"name": "no-slip", "heat_flux": 0.2}, {"name": "fixed-flux", "flux": [0, 0, 0.2]}])
def test_a_heated_wall_lets_in_its_heat_and_no_gas(result, wall):
    gas = {"name": "navier-stokes", "viscosity": 0.05}
    totals = result(line(gas, uniform(density=1, velocity=0, pressure=1), 0.5, **wall)).totals
    assert (totals.final["density"], totals.final["energy"]) == pytest.approx((1, 2.7), rel=1e-13)


@dataclass(frozen=True)
class Cooled(lwmpi.Boundary):
    transfer: float = 0.5 * np.tan(1.0)

    def kind(self, x, t):
        return self.INFLUX

    def influx(self, x, t, inside, normal):
        return (-self.transfer * inside[0],)


class Slab(lwmpi.Problem):
    def exact(self, x, t):
        return (exp(-0.5 * t) * cos(x[0]),)


def test_newtons_cooling_keeps_the_order_and_shortens_the_step_if_it_is_stiff(solver):
    config = line(HEAT, Slab(), 0.3, left="fixed-flux", right=Cooled())
    assert order(config, (4, 8)) > 3.8
    made = solver(config, {"boundaries.right": Cooled(1e4)}, until=0.01)
    assert -0.01 < made.state().min() < made.state().max() < 1


class Maxwell(lwmpi.Equation):
    variables = ("electric", "magnetic")

    def flux(self, u, axis):
        return u[1], u[0]

    def max_speed(self, u, axis):
        return 1.0


class Conducting(lwmpi.Boundary):
    def state(self, x, t, inside, normal):
        return -inside[0], inside[1]


class Standing(lwmpi.Problem):
    def exact(self, x, t):
        return sin(pi * x[0]) * cos(pi * t), -cos(pi * x[0]) * sin(pi * t)


def test_a_boundary_that_sees_the_inside_keeps_the_order():
    assert order(line(Maxwell(), Standing(), 1.3, name=Conducting()), (8, 16), "scheme.degree=4") > 4.8


class Mirror(lwmpi.Boundary):
    def state(self, x, t, inside, normal):
        density, u, v, pressure = inside
        across = u * normal[0] + v * normal[1]
        outward = where(x[0] ** 2 + x[1] ** 2 < 2, -1, 1) * (x[0] * normal[0] + x[1] * normal[1]) > 0
        return density * where(outward, 1.0, 2.0), u - 2 * across * normal[0], v - 2 * across * normal[1], pressure


@pytest.mark.parametrize("flux", ["hllc", "hllc-wide"])
def test_an_inlet_that_takes_its_pressure_from_inside_does_not_feed_sound(solver, flux):
    class Inlet(lwmpi.Boundary):
        def state(self, x, t, inside, normal):
            return {"density": 1.0, "velocity": [0.4 * x[1] * (1 - x[1]), 0], "pressure": inside[-1]}

    duct = {
        "equation": {"name": "navier-stokes", "viscosity": 0.02},
        "problem": uniform(density=1, velocity=0, pressure=1),
        "mesh": {"domain": [[0, 2], [0, 1]], "elements": [4, 2]},
        "boundaries": {"name": "no-slip", "left": Inlet(), "right": {"name": "pressure-outlet", "pressure": 1}},
        "time": {"end": 30},
    }
    # Poiseuille's drop in pressure is 0.032.
    assert solver(duct, {"scheme.flux": flux}, until=30).state()[..., 0].std() < 0.032 / 2


def test_the_normal_points_outward_on_a_curved_mesh(solver):
    ring = {"domain": [[1, 2], [0, 2 * pi]], "elements": [3, 8], "mapping": "annulus"}
    sides = {"bottom": "periodic", "top": "periodic"}
    config = line("euler", uniform(density=1, velocity=[0.05, 0], pressure=1), 1) | {"mesh": ring}
    states = [
        solver(config | {"boundaries": sides | {"name": side}}, CENTRAL, "scheme.degree=2", until=0.3).state().copy()
        for side in (Mirror(), "wall")
    ]
    assert np.abs(states[0] - states[1]).max() < 1e-3
