"""What an equation declares decides how it is limited, and the order of its constraints does not."""

import numpy as np
import pytest

import lwmpi
from lwmpi.config import build_case, load_settings
from lwmpi.equations import Euler, NavierStokes
from lwmpi.math import sqrt
from lwmpi.solver.solver import Solver
from tools.checks.balance_laws import box


class Bubble(lwmpi.Problem):
    def initial(self, x):
        return np.where(abs(x[0] - 0.5) < 0.25, 1e-5, 1.0), 0.5, 1 + 1e-8 * np.cos(2 * np.pi * x[0])


BUBBLE = {"problem": Bubble(), "mesh": {"domain": [[0, 1]], "elements": 48}, "boundaries": "periodic"}
BUBBLE |= {"time": {"end": 0.01}}


class Twice(Euler):
    constraint_names = ("density", "pressure", "density_again")

    def constraints(self, u):
        return *super().constraints(u), u[0]


class Watched(Twice):
    def indicator(self, u):
        return u[0] * self.to_primitives(u)[-1]


class Gas(lwmpi.Equation):
    """It declares nothing."""

    variables, primitives, vectors = ("density", "momentum", "energy"), ("density", "velocity", "pressure"), ((1,),)

    def pressure(self, u):
        return 0.4 * (u[2] - 0.5 * u[1] ** 2 / u[0])

    def to_primitives(self, u):
        return u[0], u[1] / u[0], self.pressure(u)

    def from_primitives(self, w):
        return w[0], w[0] * w[1], w[2] / 0.4 + 0.5 * w[0] * w[1] ** 2

    def flux(self, u, axis):
        return u[1], u[1] ** 2 / u[0] + self.pressure(u), (u[2] + self.pressure(u)) * u[1] / u[0]

    def max_speed(self, u, axis):
        return abs(u[1] / u[0]) + sqrt(1.4 * self.pressure(u) / u[0])

    def constraints(self, u):
        return u[0], self.pressure(u)


class EnergyFirst(Gas):
    def constraints(self, u):
        return u[2], u[0], self.pressure(u), 2 * u[0]

    def roles(self, u):
        return {"density": u[0], "pressure": self.pressure(u)}


def final(equation, world):
    solver = Solver(build_case(load_settings(BUBBLE | {"equation": equation})), world)
    solver.initialize()
    while solver.time < 0.01:
        solver.advance(0.01, 1000)
    return solver.state()


@pytest.mark.parametrize("equation", [Twice(), Watched()], ids=["default indicator", "own indicator"])
def test_a_redundant_constraint_changes_nothing(world, equation):
    assert final(equation, world) == pytest.approx(final(Euler(), world), abs=1e-13)


@pytest.mark.parametrize("equation", [Gas(), EnergyFirst()], ids=["by convention", "declared"])
def test_a_contact_leaves_a_users_gas_still(world, equation):
    u = final(equation, world)
    assert np.abs(u[..., 1] / u[..., 0] - 0.5).max() < 1e-5


@pytest.mark.parametrize(
    ("roles", "text"),
    [
        (lambda u: (u[0],), "must return a dict"),
        (lambda u: {"mass": u[0]}, 'gives "mass", but the roles are'),
        (lambda u: {"pressure": u[1]}, "only what is among the constraints"),
        (lambda u: {"momentum": u[1]}, "must give a tuple for momentum"),
        (lambda u: {"momentum": (u[2],)}, "one of the `vectors`"),
        (lambda u: {"density": u[0], "pressure": u[0]}, "both the density and the pressure"),
        (lambda u: {"density": Gas().pressure(u), "pressure": u[0]}, "exchanged"),
        (lambda u: {"energy": u[1]}, "a vector's component"),
    ],
)
def test_a_wrong_role_is_named(roles, text):
    class Wrong(Gas):
        def roles(self, u):
            return roles(u)

    with pytest.raises(lwmpi.InputError, match=f"Wrong.roles.*{text}"):
        build_case(load_settings(BUBBLE | {"equation": Wrong()}))


def test_roles_as_a_table_get_a_warning():
    equation = type("Table", (Gas,), {"roles": {"density": 0}})()
    (warning,) = build_case(load_settings(BUBBLE | {"equation": equation})).warnings
    assert "Table.roles is not used. It must be a method" in warning


class Renamed(NavierStokes):
    variables = ("density", "momentum_x", "momentum_y", "E")


class Declared(Renamed):
    def roles(self, u):
        return super().roles(u) | {"energy": u[3]}


def cavity(equation, **wall):
    sides = {"name": "no-slip", "top": {"name": "no-slip", "velocity": [0.1, 0], **wall}}
    gas = {"name": "regions", "background": {"density": 1, "velocity": 0, "pressure": 70}}
    scheme = {"degree": 2, "flux": "rusanov", "blending": "none", "admissibility": False}
    return load_settings(box(equation, gas, [[0, 1], [0, 1]], 2, sides, 1), {"scheme": scheme})


def test_a_walls_heat_and_work_follow_the_energys_role(world):
    def final(equation):
        solver = Solver(build_case(cavity(equation, temperature=80.0)), world)
        solver.initialize()
        solver.advance(1e9, 20)
        return solver.state()

    assert final(Declared(viscosity=0.01)) == pytest.approx(final(NavierStokes(viscosity=0.01)), rel=1e-12, abs=1e-12)
    with pytest.raises(lwmpi.InputError, match="named `energy`, or has that role"):
        final(Renamed(viscosity=0.01))
    assert any("does no work on E" in text for text in build_case(cavity(Renamed(viscosity=0.01))).warnings)
