"""What may run in 3-D, and that classes which know nothing of it keep their meaning."""

from dataclasses import dataclass

import pytest

import lwmpi
from lwmpi.codegen.program import Program
from lwmpi.config import build_case, load_settings
from lwmpi.equations import Burgers, Euler
from lwmpi.problems import Wave

CUBE = {"equation": "burgers", "problem": "wave", "mesh": {"domain": [[0, 1]] * 3, "elements": 2}, "time": {"end": 1}}
SQUARE = {"mesh.domain": [[0, 1]] * 2}


class Plane(lwmpi.Equation):
    variables = ("u",)

    def flux(self, u, axis):
        return (u[0] if axis == 0 else 2 * u[0],)

    def max_speed(self, u, axis):
        return 2.0


class Sideways(Burgers):
    def flux(self, u, axis):
        return (u[0] ** 2 / 2 if axis == 0 else 0.0,)


class Declared(Sideways):
    dimensions = (2, 3)


class Heavy(Euler):
    gamma = 1.1


class Cooled(Euler):
    def source(self, u, x, t):
        return [-1.0 * (i == 3) for i in range(len(u))]


class Warmed(Wave):
    source = Cooled.source


class Still(lwmpi.Problem):
    def initial(self, x):
        return (1.0,)


class Deep(Still):
    dimensions = (3,)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"equation": Plane()}, r"py:\d+: Plane is written for 1-D and 2-D, .* dimensions = \(1, 2, 3\)"),
        ({"equation": Sideways()}, r"py:\d+: Sideways.flux may not be written for 3-D"),
        ({"equation": Cooled()}, r"Cooled.source may not be written for 3-D"),
        ({"equation": "euler", "problem": Warmed()}, r"Warmed.source may not be written for 3-D"),
        ({"equation": "shallow-water"}, "ShallowWater is written for 1-D and 2-D, but the mesh is 3-D"),
        ({"problem": Still()}, r"py:\d+: Still is written for 1-D and 2-D, .* dimensions = \(1, 2, 3\)"),
        ({"equation": "euler", "problem": "shu-osher"}, "ShuOsher is written for 1-D, but the mesh is 3-D"),
        ({"problem": Deep(), **SQUARE}, "Deep is written for 3-D, but the mesh is 2-D"),
        ({"boundaries.front": "outflow", **SQUARE}, "a 2-D mesh has only the sides left, right, bottom and top"),
        ({"boundaries.back": "outflow"}, "front is periodic but back is not"),
        ({"mesh.mapping": lambda x, y: (x, y)}, r"must take \(x, y, z\)"),
        ({"mesh.elements": 5000}, "5000 x 5000 x 5000 elements of degree 3 need .* of memory"),
        ({"mesh.elements": 2**30}, "elements of degree 3 need .* of memory"),
        ({"mesh.domain": [[0, 1]] * 4}, "at most 3"),
        ({"output.probes": [[0.5, 0.5]]}, "expected 3 coordinate"),
        ({"equation": "euler-gravity", "problem": "rayleigh-taylor"}, "gravity along y"),
    ],
)
def test_what_does_not_fit_is_refused_before_compiling(monkeypatch, tmp_path, changes, message):
    monkeypatch.delattr(Program, "compile")
    with pytest.raises(lwmpi.InputError, match=message):
        lwmpi.run(CUBE, changes | {"output.directory": tmp_path})


@pytest.mark.parametrize("changes", [{"equation": Declared()}, {"equation": Heavy()}, {"problem": Deep()}])
def test_classes_that_say_so_or_cannot_go_wrong_are_accepted(changes):
    assert build_case(load_settings(CUBE, changes)).equation.dimension == 3


@dataclass(frozen=True)
class Block(Still):
    dimensions: tuple[float, float]
    height: float


@dataclass(frozen=True)
class Moving(lwmpi.Boundary):
    front: float = 0.0


def test_below_3_d_the_new_names_may_mean_other_things():
    sides = {"name": Moving, "front": 0.25}
    case = build_case(load_settings(CUBE, {"problem": Block((3.0, 4.0), 1.0), "boundaries": sides, **SQUARE}))
    assert case.problem.dimensions == (3, 4)
    assert [side.front for side in case.sides.values()] == [0.25] * 4
