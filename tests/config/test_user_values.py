"""Mistakes that show only in the values of speeds, conversions and boundary data."""

import itertools
import json
from dataclasses import MISSING, fields

import pytest

import lwmpi
from lwmpi.config import build_case, load_settings
from lwmpi.config.examples import examples
from lwmpi.equations import MHD, Advection, Burgers, Euler, Relativistic, ShallowWater
from lwmpi.equations.registry import EQUATIONS
from lwmpi.math import maximum, sin, sqrt, where


def variant(base, **members):
    return type("Mine", (base,), members)


def config(equation, problem="wave", dimension=1, length=1.0, **sections):
    mesh = {"domain": [[0, length]] * dimension, "elements": 6}
    return {"equation": equation, "problem": problem, "mesh": mesh, "time": {"end": 0.1}} | sections


def warnings(*arguments, **sections):
    return "\n".join(build_case(load_settings(config(*arguments, **sections))).warnings)


def uniform(**state):
    return {"name": "regions", "background": state}


class Signed(Advection):
    def max_speed(self, u, axis):
        return self.speed(axis)


class SignedBurgers(Burgers):
    def max_speed(self, u, axis):
        return u[0]


class Water(lwmpi.Equation):
    variables = ("h", "q")

    def flux(self, u, axis):
        return u[1], u[1] ** 2 / u[0] + u[0] ** 2 / 2

    def max_speed(self, u, axis):
        return abs(u[1] / u[0]) + sqrt(u[0])


@pytest.mark.parametrize("name", examples())
def test_examples_get_no_warning_even_as_a_users_classes(name):
    settings = load_settings(name)
    shipped = settings.equation.instance
    own = variant(type(shipped))(**{item.name: getattr(shipped, item.name) for item in fields(shipped)})
    assert build_case(load_settings(settings, {"equation": own})).warnings == ()


@pytest.mark.parametrize("name", EQUATIONS)
def test_shipped_equations_get_no_warning(name):
    required = {item.name: 0.1 for item in fields(EQUATIONS[name]) if item.default is MISSING}
    for dimension in EQUATIONS[name].dimensions:
        assert warnings({"name": variant(EQUATIONS[name]), **required}, "wave", dimension, boundaries="given") == ""


@pytest.mark.parametrize(("speed", "pressure"), [*itertools.product([0.0, 0.9, 0.99995], [1e-8, 1e-3, 1e8])])
def test_badly_conditioned_gases_get_no_warning(speed, pressure):
    state = {"density": 1, "pressure": pressure}
    assert warnings(variant(Relativistic), uniform(velocity=[0.6 * speed, 0.8 * speed], **state), 2) == ""
    assert warnings(variant(Euler), uniform(velocity=[1e3 * speed, 7 * speed], **state), 2) == ""
    assert warnings(variant(MHD), uniform(velocity=[1e3 * speed, 1], magnetic=[1e-3, 0], **state), 2) == ""


@pytest.mark.parametrize(
    ("equation", "problem", "dimension"),
    [
        (Signed(-1.0), "wave", 1),
        (Signed((1.0, -2.0)), "wave", 2),
        (SignedBurgers(), {"name": "riemann", "left": {"u": 0}, "right": {"u": -1}}, 1),
    ],
)
def test_a_negative_speed_that_leaves_no_step_is_refused(equation, problem, dimension):
    line = equation.max_speed.__code__.co_firstlineno
    with pytest.raises(lwmpi.InputError, match=rf"values.py:{line}: .*max_speed gives -\d.*use abs"):
        warnings(equation, problem, dimension)


def test_a_negative_speed_that_a_run_may_survive_gets_a_warning():
    assert "gives -1 " in warnings(Signed(-1.0), scheme={"flux": "hll"}, time={"end": 1, "max_dt": 1e-3})
    assert "gives -1 " in warnings(Signed(-1.0), start_from="earlier")
    assert "gives -1 " in warnings(variant(Signed, speed_between=lambda self, left, right, axis: 1.0)(-1.0))
    assert "use abs()" in warnings(SignedBurgers, {"name": "wave", "mean": {"u": 0}})
    assert warnings(SignedBurgers) == ""


def test_a_small_speed_is_blamed_on_the_member_that_gives_it():
    slow = variant(Advection, max_speed=lambda self, u, axis: 0.25)
    assert "Mine.max_speed gives 0.25 at x = " in warnings(slow)
    assert warnings(variant(slow, speed_between=lambda self, left, right, axis: 1.0)) == ""
    assert "Mine.speed_between gives 0.5 " in warnings(variant(Advection, speed_between=lambda self, a, b, axis: 0.5))
    assert "inherits from Advection" in warnings(variant(Advection, flux=lambda self, u, axis: (3 * u[0],)))


def test_a_speed_is_checked_on_given_states():
    inlet = variant(lwmpi.Boundary, state=lambda self, x, t: (5.0,))
    equation = variant(Burgers, max_speed=lambda self, u, axis: 2.0)
    assert warnings(equation, boundaries="given") == ""
    assert "at x = 0, where the flux has a wave of speed 5." in warnings(
        equation, boundaries={"left": inlet, "right": "given"}
    )


@pytest.mark.parametrize(
    ("flux", "speed", "state"),
    [
        (lambda u: (0.3 * u[0] + 0.1 * u[1], -0.9 * u[0] - 0.3 * u[1]), lambda u: 0.0, (1, 1)),
        (lambda u: (u[1], u[1] ** 2 / u[0]), lambda u: abs(u[1] / u[0]), (0.3, 0.7)),
        (lambda u: (maximum(u[0], 0.0), 0.0), lambda u: where(u[0] > 0, 1.0, 0.0), (0, 1)),
        (lambda u: (sqrt(u[0]), 0.0), lambda u: 1.0, (0, 1)),
    ],
    ids=["nilpotent", "pressureless", "kink", "cusp"],
)
def test_an_awkward_jacobian_gets_no_warning(flux, speed, state):
    equation = variant(Water, flux=lambda self, u, axis: flux(u), max_speed=lambda self, u, axis: speed(u))
    assert warnings(equation, uniform(h=state[0], q=state[1])) == ""


@pytest.mark.parametrize(
    "powers", [(0, 0, 0), *itertools.permutations((90, 0, 0)), (-90, 0, 0), (0, -90, 0), (0, 0, -90)]
)
@pytest.mark.parametrize("base", [Euler, MHD])
def test_verdicts_do_not_depend_on_the_units(base, powers):
    length, time, mass = (2.0**power for power in powers)
    density, speed = mass / length**3, length / time
    state = {"density": density, "velocity": [0.3 * speed, -speed], "pressure": density * speed**2}
    state |= {"magnetic": [density**0.5 * speed, 0.5 * density**0.5 * speed]} if base is MHD else {}

    def found(**members):
        return warnings(variant(base, **members), uniform(**state), 2, length, time={"end": time}, boundaries="given")

    assert found(max_speed=lambda self, u, axis: 0.92 * base.max_speed(self, u, axis)) == ""
    assert "must bound" in found(max_speed=lambda self, u, axis: 0.88 * base.max_speed(self, u, axis))
    assert "inverse" in found(from_primitives=lambda self, w: base.from_primitives(self, (1.001 * w[0], *w[1:])))


FORTH = {"primitives": ("h", "v"), "to_primitives": lambda self, u: (u[0], u[1] / u[0])}
BACK = {"primitives": ("h", "v"), "from_primitives": lambda self, w: (w[0], w[0] * w[1])}


def test_a_named_primitive_that_would_be_taken_for_a_conserved_variable_is_refused():
    with pytest.raises(lwmpi.InputError, match=r"needs its inverse, from_primitives: v is given as 3 .* back as 1\.5"):
        warnings(variant(Water, **FORTH), uniform(h=2, v=3))


@pytest.mark.parametrize(
    ("members", "problem", "expected"),
    [
        (FORTH, uniform(h=2, v=0), "to_primitives needs its inverse, from_primitives"),
        (FORTH, variant(lwmpi.Problem, initial=lambda self, x: (2, 3)), "v is given as 3"),
        (BACK, uniform(h=2, v=3), "from_primitives needs its inverse, to_primitives: v is given as 3"),
        (FORTH | {"from_primitives": lambda self, w: (w[0], w[1] / w[0])}, uniform(h=2, v=3), "is not the inverse"),
        ({"primitives": ("h", "v")}, uniform(h=2, v=3), "Without them it stands for (h, q)"),
    ],
)
def test_conversions_that_do_not_pair_get_a_warning(members, problem, expected):
    assert expected in warnings(variant(Water, **members), problem)


def test_conversions_may_have_a_spare_primitive_or_work_on_arrays_alone():
    spare = {"primitives": ("h", "v", "celerity"), "to_primitives": lambda self, u: (u[0], u[1] / u[0], sqrt(u[0]))}
    assert warnings(variant(Water, **BACK | spare), uniform(h=2, v=3, celerity=0)) == ""
    on_arrays = {"from_primitives": lambda self, w: (w[0], (w[0] * w[1]).astype(float))}
    assert warnings(variant(Water, **FORTH | on_arrays), "wave") == ""


def with_side(equation, state, **members):
    side = variant(lwmpi.Boundary, state=lambda self, x, t: state(t), **members)
    return warnings(equation, boundaries={"left": "outflow", "right": side})


@pytest.mark.parametrize(
    ("equation", "state", "flaw"),
    [
        (Euler, (1.0, 0.0, -2.0), "pressure is -2"),
        (Euler, (1.0, 0.0, -1e-9), "pressure is -1e-09"),
        (variant(Advection, constraints=lambda self, u: u), (-1.0,), "u is -1"),
        (ShallowWater, (-0.1, 1.0), "depth is -0.1"),
    ],
)
def test_inadmissible_boundary_data_are_refused_with_their_side(equation, state, flaw):
    with pytest.raises(lwmpi.InputError, match=rf"values.py:\d+: Mine.state .* right side: {flaw} at x = 1, t = 0"):
        with_side(equation, lambda t: state)


def test_boundary_data_that_do_no_harm_are_not_refused():
    assert with_side(Euler, lambda t: (1.0, 0.0, sin(t) / t)) == ""
    unused = {"kind": lambda self, x, t: where(t < 1, self.WALL, self.GIVEN)}
    assert with_side(Euler, lambda t: (1.0, 0.0, t - 1), **unused) == ""
    tracer = variant(Advection, constraints=lambda self, u: u)
    assert "u is 0" in with_side(tracer, lambda t: (0.0,))
    assert "u is -1e-17" in with_side(tracer, lambda t: (-1e-17,))


SCRIPT = """\
from lwmpi.equations import Advection
class Slow(Advection):
    def max_speed(self, u, axis): return 0.5 * self.velocity
    def sources(self): pass
"""


def test_ranks_warn_once_and_the_summary_keeps_it(command, tmp_path):
    (tmp_path / "slow.py").write_text(SCRIPT)
    run = "run", "advection", "equation=slow.py:Slow", "time.end=0.01", "output.directory=out"
    done = command(*run, "equation.velocity=-1", ranks=2)
    assert (done.returncode, done.stderr.count("error:"), done.stderr.count("slow.py:3:")) == (2, 1, 1)
    done = command(*run, ranks=2)
    kept = json.loads((tmp_path / "out" / "summary.json").read_text())["warnings"]
    assert [f"warning: {message}" for message in kept] == done.stderr.splitlines()
    assert [message.split("slow.py:")[1][0] for message in kept] == ["4", "3"]
