"""Where an answer hangs on something that the user has not given, the run says so, and nowhere else."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import lwmpi
from lwmpi.config import load_settings
from lwmpi.equations import Advection, Euler
from lwmpi.math import exp, maximum, sqrt, tanh, where
from lwmpi.parallel.world import World
from lwmpi.simulation.loop import simulate
from tools.checks import balance_laws as laws
from tools.checks.balance import WAVY, run

WEDGE = {"mesh": {"file": Path(__file__).parents[1] / "mesh" / "wedge_41.msh", "refine": 1}, "boundaries": "outflow"}


class Rod(lwmpi.Equation):
    variables, fields = ("strain", "momentum"), ("a",)

    def flux(self, u, axis):
        return -u[1], -u[2] * u[0]

    def max_speed(self, u, axis):
        return sqrt(u[2])


class RodWithJump(Rod):
    def jump(self, left, right, axis):
        return 2 * (right[2] * right[0] - left[2] * left[0]) / (left[2] + right[2]), right[1] - left[1]


class StressedRod(Rod):
    """Its variables are stress and velocity, which are continuous."""

    def flux(self, u, axis):
        return 0.0, -u[0]

    def nonconservative(self, u, du, axis):
        return -u[2] * du[1], 0.0


class Bed(Rod):
    """Depth and discharge, of which the depth jumps with the bed."""

    def flux(self, u, axis):
        return u[1], u[0]

    def nonconservative(self, u, du, axis):
        return 0.0, du[2]


class Traffic(lwmpi.Equation):
    variables, fields = ("q",), ("a",)

    def flux(self, u, axis):
        return (u[1] * u[0] * (1 - u[0]),)

    def max_speed(self, u, axis):
        return u[1]


class TrafficWithJump(Traffic):
    def jump(self, left, right, axis):
        change = (self.flux(right, axis)[0] - self.flux(left, axis)[0]) / maximum(left[1], right[1])
        return (where(left[1] == right[1], right[0] - left[0], where(left[0] + right[0] < 1, change, -change)),)


class Drift(lwmpi.Equation):
    """Along x alone."""

    dimensions = (1, 2, 3)
    variables, fields = ("q",), ("a",)

    def flux(self, u, axis):
        return (u[1] * u[0] * (axis == 0),)

    def max_speed(self, u, axis):
        return u[1]


class UpwindDrift(Drift):
    def wave_speeds(self, left, right, axis):
        return 0.0, maximum(left[1], right[1])


class DiffusingDrift(Drift):
    def diffusive_flux(self, u, gradient, axis):
        return (0.1 * gradient[axis][0],)

    def max_diffusivity(self, u):
        return 0.1


FIELDS = {
    "step": lambda x: np.where(x[0] < 0, 2.0, 1.0),
    "step in an element": lambda x: np.where(x[0] < 0.0123, 2.0, 1.0),
    "step along y": lambda x: np.where(x[-1] < 0, 2.0, 1.0),
    "one thin layer": lambda x: np.where(abs(x[0] - 0.5001) < 1e-4, 2.0, 1.0),
    "ramp": lambda x: 2 + x[0],
    "ring": lambda x: np.where(np.hypot(*x) < 1.4, 2.0, 1.0),
    "smooth": lambda x: 2 + np.tanh(30 * x[0]),
    "slight": lambda x: np.where(x[0] < 0, 1.001, 1.0),
}


@dataclass(frozen=True)
class Medium(lwmpi.Problem):
    dimensions = (1, 2, 3)
    shape: str = "step"

    def fields(self, x):
        return {"a": FIELDS[self.shape](x)}

    def initial(self, x):
        return (0.5,) if len(self.equation.variables) == 1 else (0.0, 0.0)


def medium(equation, shape="step", dimension=1):
    return laws.box(equation, Medium(shape), [[-1, 1]] * dimension, 10, "outflow", 1e-4) | {"scheme": {"degree": 1}}


@pytest.mark.parametrize(
    ("config", "changes", "warns"),
    [
        (medium(Rod()), {}, True),
        (medium(Rod(), "step in an element"), {}, True),
        (medium(Rod(), "one thin layer"), {"mesh.elements": 10_000}, True),
        (medium(Rod(), "ramp"), {"boundaries": "periodic"}, True),
        (medium(Bed()), {}, True),
        (medium(Drift(), dimension=2), WAVY, True),
        (medium(Drift(), "ring", 2) | WEDGE, {}, True),
        (medium(Drift(), dimension=3), {"mesh.elements": [4, 3, 2]}, True),
        (medium(Drift(), "smooth", 2) | WEDGE, {}, False),
        (medium(Rod(), "ramp"), {}, False),
        (medium(Rod(), "smooth"), {}, False),
        (medium(Rod(), "smooth"), {"scheme": "fv"}, False),
        (medium(Rod(), "slight"), {}, False),
        (medium(RodWithJump()), {}, False),
        (medium(StressedRod()), {}, False),
        (medium(Drift(), "step along y", 2), {}, False),
        (medium(UpwindDrift()), {"scheme.flux": "hll"}, False),
        (medium(DiffusingDrift()), {}, False),
    ],
)
def test_a_field_that_makes_the_solution_jump_asks_for_a_jump(config, changes, warns):
    assert any("`jump(" in text for text in run(config, changes).warnings) == warns


def test_a_loose_speed_at_a_bottleneck_is_named_and_a_jump_mends_it(tmp_path):
    assert "max_speed" not in run(medium(Rod())).warnings[0]
    assert "max_speed, which is loose there: 2, for waves of speed 0" in run(medium(Traffic())).warnings[0]
    changes = {"mesh.elements": 100, "time.end": 0.4, "scheme.degree": 3, "output.directory": tmp_path}
    mended = lwmpi.run(medium(TrafficWithJump()), changes)
    assert not mended.warnings
    # The slow road takes its greatest flux, 1/4, and a queue forms before it.
    assert mended.solution.at(np.array([-0.03, 0.03]))["q"] == pytest.approx([0.5 + 8**-0.5, 0.5], abs=5e-3)


@dataclass(frozen=True)
class Flame(lwmpi.Problem):
    dimensions = (1, 2, 3)
    rate: float = 60.0
    place: float = 0.3
    width: float = 1e-9

    def initial(self, x):
        return self.boundary(x, 0.0)

    def boundary(self, x, t):
        return (0.5 - 0.5 * tanh((x[0] - self.place - t) / self.width),)

    def source(self, u, x, t):
        return (self.rate * where(u[0] > 0.1, 1 - u[0], 0.0),)


@dataclass(frozen=True)
class Fisher(Flame):
    def source(self, u, x, t):
        return (self.rate * u[0] * (1 - u[0]),)


@dataclass(frozen=True)
class Decay(Flame):
    def source(self, u, x, t):
        return (-self.rate * u[0] ** 2,)


class Relaxation(lwmpi.Equation):
    """To Burgers' equation."""

    variables = ("u", "v")

    def flux(self, u, axis):
        return u[1], u[0]

    def max_speed(self, u, axis):
        return 1.0

    def stiff_source(self, u, x, t):
        return 0.0, 1e6 * (0.5 * u[0] ** 2 - u[1])


@dataclass(frozen=True)
class Detonation(lwmpi.Problem):
    def initial(self, x):
        burnt = x[0] < 0.3
        return {"density": 1.0, "velocity": 0.0, "pressure": where(burnt, 10.0, 1.0), "fuel": where(burnt, 0.0, 1.0)}

    def stiff_source(self, u, x, t):
        density, _, pressure, _ = self.equation.to_primitives(u)
        burning = 1e5 * u[3] * exp(-20 * density / pressure)
        return 0.0, 0.0, 20 * burning, -burning


def front(problem, equation="advection", count=50):
    return laws.box(equation, problem, [[0, 1]], count, "given", 0.1)


def test_fuel_that_burns_down_to_underflow_does_not_shorten_the_steps():
    assert run(front(Detonation(), Euler(tracers=("fuel",))), {"time.max_steps": 1000}).status == "finished"


SHOCK = {"name": "riemann", "left": {"u": 0.9, "v": 0.405}, "right": {"u": 0.0, "v": 0.0}, "at": 0.3}


@pytest.mark.parametrize(
    ("config", "warns"),
    [
        (front(Flame()), True),
        (front(Flame()) | {"scheme": {"blending": "none"}}, True),
        (front(Flame(20.0, -0.01)), True),
        (laws.box("advection", Flame(), [[0, 1]] * 3, [5, 3, 2], "given", 1e-3) | {"scheme": {"degree": 1}}, True),
        (front(Flame(place=1.2)) | WEDGE, True),
        (front(Detonation(), Euler(tracers=("fuel",))), True),
        (front(Fisher(100.0), {"name": "advection-diffusion", "velocity": 0, "diffusivity": 1e-5}), True),
        (front(Fisher(100.0), {"name": "advection-diffusion", "velocity": 0, "diffusivity": 1e-2}), False),
        (front(Fisher(30.0, width=0.05)), False),
        (front(Flame(), count=2000) | {"time": {"end": 0.002}}, False),
        (front(Flame(), {"name": "advection", "velocity": 0}), False),
        (front(Decay()), False),
        (front(SHOCK, Relaxation()), False),
    ],
)
def test_only_a_front_that_the_mesh_does_not_resolve_gets_a_warning(config, warns):
    assert any("wrong speed" in text for text in run(config).warnings) == warns


@dataclass(frozen=True)
class Belt(lwmpi.Equation):
    place: float
    width: float
    variables = ("u",)

    def flux(self, u, axis, x, t):
        return ((0.6 - 0.4 * tanh((x[0] - self.place) / self.width)) * u[0],)

    def max_speed(self, u, axis):
        return 1.0


@pytest.mark.parametrize(
    ("place", "width", "mesh", "warns"),
    [(0.5, 1e-9, {}, True), (0.53, 1e-9, {}, True), (0.5, 0.05, {}, False), (1.2, 1e-9, WEDGE, True)],
)
def test_a_flux_that_jumps_in_x_is_asked_to_have_a_field(place, width, mesh, warns):
    config = front({"name": "regions", "background": {"u": 0}}, Belt(place, width), 10) | mesh
    assert any("`fields`" in text for text in run(config, {"time.end": 1e-3}).warnings) == warns


@pytest.mark.parametrize("own", [False, True])
def test_only_a_users_equation_is_asked_to_check_its_speeds(own):
    equation = type("Mine", (Advection,), {})() if own else "advection"
    config = laws.box(equation, Flame(0.0), [[0, 1]], 10, "periodic", 3)
    (warning,) = run(config, {"time.safety": 2}).warnings
    assert "hide an instability" in warning
    assert ("max_speed" in warning) == own


@pytest.mark.mpi
@pytest.mark.parametrize("mesh", [{}, WEDGE])
def test_ranks_find_the_jumps_between_them(mesh):
    """On the box, both jumps lie on the cut between two ranks."""
    shape, place = ("ring", 1.2) if mesh else ("step", 0.5)
    for config in (medium(Drift(), shape, 2 if mesh else 1), front(Flame(place=place)) | {"time": {"end": 1e-6}}):
        settings = load_settings(config | mesh)
        shared, alone = (simulate(settings, each, write=False) for each in (World.everyone(), World.alone()))
        assert shared.warnings == alone.warnings
        assert "jump" in shared.warnings[-1]
