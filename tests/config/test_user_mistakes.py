"""A mistake in any member of a user's class gets one message, with that member's line."""

import re
from pathlib import Path

import numpy as np
import pytest

import lwmpi
from lwmpi.cli.main import main
from lwmpi.config import build_case, load_settings

SOUND = """\
import numpy as np
import lwmpi
from lwmpi.math import sqrt, where

class Equation(lwmpi.Equation):
    variables = ("h", "q")
    vectors = ((1,),)
    def flux(self, u, axis): return u[1], u[1] ** 2 / u[0] + u[0] ** 2 / 2
    def max_speed(self, u, axis): return abs(u[1] / u[0]) + sqrt(u[0])
    def constraints(self, u): return (u[0],)
    def wave_speeds(self, left, right, axis): return -3.0, 3.0
    def contact(self, left, right, slowest, fastest, axis): return 0.0, left
    def acoustics(self, u): return (u[1] / u[0],), sqrt(u[0])

class Problem(lwmpi.Problem):
    default_boundaries = "given"
    def exact(self, x, t): return {"h": 1 + 0 * x[0], "q": 0.0}

class Boundary(lwmpi.Boundary):
    pass

class Mapping(lwmpi.Mapping):
    def __call__(self, x): return (x,)

"""
LINE = SOUND.count("\n") + 2
CONFIG = """\
equation: user.py:Equation
problem: user.py:Problem
mesh: {domain: [[0, 1]], elements: 5}
boundaries: {left: wall}
scheme: {flux: hllc, blending: first-order}
time: {end: 0.01, bound: directional}
"""
KEYS = {"Equation": "equation", "Problem": "problem", "Boundary": "boundaries.right", "Mapping": "mesh.mapping"}

WRONG_RESULTS = ["None", "'text'", "1.0", "(1.0, 1.0, 1.0)", "((1.0, 2.0, 3.0), 1.0)", "(None, 1.0)", "{'a': 1.0}"]
NOT_A_NUMBER = ["None", "'text'", "(1.0,)", "np.ones(3)"]
METHODS = {
    "Equation": {
        "flux(u, axis)": [*WRONG_RESULTS, "u[0] * np.ones(2), u[1]"],
        "max_speed(u, axis)": NOT_A_NUMBER,
        "to_primitives(u)": WRONG_RESULTS,
        "from_primitives(w)": WRONG_RESULTS,
        "constraints(u)": ["None", "u[0]", "(u,)", "('h',)"],
        "source(u, x, t)": WRONG_RESULTS,
        "indicator(u)": NOT_A_NUMBER,
        "speed_between(left, right, axis)": NOT_A_NUMBER,
        "wave_speeds(left, right, axis)": WRONG_RESULTS,
        "contact(left, right, slowest, fastest, axis)": [*WRONG_RESULTS, "0.0, *left", "0.0, left[:1]", "left, 0.0"],
        "acoustics(u)": [*WRONG_RESULTS, "u[1], u[0]", "u, 1.0", "(1.0,), (1.0,)"],
        "state(values)": WRONG_RESULTS,
        "in_dimension(dimension)": ["None"],
    },
    "Problem": {
        "initial(x)": [*WRONG_RESULTS, "np.ones(7), 0.0", "{'h': 1.0}", "{'h': None, 'q': 0}", "{0: 1.0}", "x[0]"],
        "exact(x, t)": WRONG_RESULTS,
        "boundary(x, t)": [*WRONG_RESULTS, "x, 0.0"],
        "source(u, x, t)": WRONG_RESULTS,
        "check()": [],
        "on(equation, mesh)": ["None"],
    },
    "Boundary": {
        "kind(x, t)": [*NOT_A_NUMBER, "7", "x[0] > 0", "where(t > 1, self.WALL, 7)"],
        "state(x, t)": WRONG_RESULTS,
        "on(problem, axis)": ["None"],
    },
    "Mapping": {"__call__(x)": ["None", "'text'", "x, x", "((x,),)"]},
}
ATTRIBUTES = {
    "Equation": {
        "variables": ["None", "2", "'hq'", "()", "(0, 1)", "(('h', 'q'),)"],
        "primitives": ["None", "'depth'", "()", "(0, 1)", "(('h', 'q'),)"],
        "constraint_names": ["None", "1", "(('h',),)"],
        "vectors": ["1", "(1,)", "((2,),)", "((),)", "(('q',),)", "((1.0,),)", "(((1,),),)"],
        "dimensions": ["1", "None", "'1'", "((1, 2),)"],
        "fluxes": ["None", "(1,)"],
        "concave": ["np.ones(2)"],
    },
    "Problem": {
        "default_boundaries": ["1", "'wal'", "('wall', 'wall')", "{'rihgt': 'wall'}", "{'right': ['wall']}"],
        "traceable": ["np.ones(2)"],
        "has_exact": ["np.ones(2)"],
    },
}
TRUTHS = ("concave", "traceable", "has_exact")
PROVIDED = {"Equation": ["dimension"], "Problem": ["equation", "mesh"], "Boundary": ["problem", "axis"]}
WARNED_OF = [f"def entropy_pair(self, u, axis): return {result}" for result in [*WRONG_RESULTS, "undefined"]]
ON_A_CUBE = [
    "dimensions = 3",
    "dimensions = '3'",
    "def dimensions(self): pass",
    "dimensions = property(lambda self: self.undefined)",
]


# Some members are used only beside others, and an older class may mean something else by their names.
SLOW = "def max_diffusivity(self, u): return 1.0"
DIFFUSES = "def diffusive_flux(self, u, gradient, axis): return gradient[axis]"
BESIDE = {
    "Equation": {
        f"{SLOW}\n    def diffusive_flux(self, u, gradient, axis)": WRONG_RESULTS,
        f"{DIFFUSES}\n    def max_diffusivity(self, u)": NOT_A_NUMBER,
        "def derived(self, u, gradient)": ["None", "(1.0,)", "{'a': None}", "{1: 1.0}"],
        f"{SLOW}\n    def diffusive_flux(self, u, g, axis): return self.primitive_gradient(u, g)[0]\n"
        "    def primitive_gradient(self, u, gradient)": [],
        "def nonconservative(self, u, du, axis)": WRONG_RESULTS,
        "def jump(self, left, right, axis)": WRONG_RESULTS,
        "def roles(self, u)": ["None", "(u[0],)", "{'mass': u[0]}", "{'density': u[1]}"],
        "def bounds(self, u)": ["None", "u[0]", "(u,)"],
        "def stiff_source(self, u, x, t)": WRONG_RESULTS,
    },
    "Problem": {"def stiff_source(self, u, x, t)": [*WRONG_RESULTS, "(1.0,)"]},
    "Boundary": {
        "def kind(self, x, t): return self.NO_SLIP\n    def surface(self, x, t)": ["None", "{'speed': 1.0}"],
        "def kind(self, x, t): return self.INFLUX\n    def influx(self, x, t, inside, normal)": WRONG_RESULTS,
    },
}


def mistakes():
    for kind, heads in BESIDE.items():
        for head, results in heads.items():
            yield from ((kind, f"{head}: return {result}") for result in [*results, "undefined"])
    for kind, methods in METHODS.items():
        for signature, results in methods.items():
            name, arguments = signature[:-1].split("(")
            head = f"def {name}(self, {arguments})"
            yield from ((kind, f"{head}: return {result}") for result in results)
            yield kind, f"def {name}({arguments}): pass"
            yield kind, f"def {name}(self, a, b, c, d, e, f): pass"
            yield kind, f"{head}: return undefined"
            yield kind, f"{name} = 1.0"
    for kind, attributes in ATTRIBUTES.items():
        for name, values in attributes.items():
            yield from ((kind, f"{name} = {value}") for value in values)
            yield kind, f"{name} = property(lambda self: self.undefined)"
            if name not in TRUTHS:
                yield kind, f"def {name}(self): pass"
    for kind, names in PROVIDED.items():
        yield from ((kind, f"{name} = property(lambda self: 1)") for name in names)
    for name in ("GIVEN", "WALL", "OUTFLOW", "NO_SLIP", "FAR_FIELD", "INFLUX"):
        yield "Boundary", f"def kind(self, x, t): return self.{name}\n    {name} = 'text'"
    yield "Equation", "def flux(self, u, axis): return u[1], u[2]\n    fields = ('bed',)"
    yield "Equation", "def components(self): pass\n    variables = property(lambda self: self.components('h'))"


@pytest.fixture
def attempt(tmp_path, monkeypatch, capsys):
    """Run with a subclass that has this body. Gives the exit status and the messages."""
    monkeypatch.chdir(tmp_path)

    def run(kind, body, *arguments):
        Path("user.py").write_text(f"{SOUND}class Mine({kind}):\n    {body}\n")
        Path("run.yaml").write_text(CONFIG)
        cartesian = ["time.bound=sum"] * (kind == "Mapping")
        status = main(["run", "run.yaml", f"{KEYS[kind]}=user.py:Mine", *cartesian, *arguments])
        return status, capsys.readouterr().err

    return run


@pytest.mark.parametrize("kind", KEYS)
def test_the_classes_that_are_spoilt_here_are_sound(attempt, kind):
    assert attempt(kind, "pass", "--dry-run") == (0, "")


@pytest.mark.parametrize(("kind", "body"), list(mistakes()))
def test_a_mistake_gets_one_message_with_its_line(attempt, kind, body):
    status, message = attempt(kind, body, "--dry-run")
    assert (status, message.count("error:")) == (2, 1), message
    assert re.search(rf"user.py:{LINE + body.count(chr(10))}\b", message), message


@pytest.mark.parametrize("body", WARNED_OF)
def test_a_mistake_in_a_member_that_a_run_can_spare_gets_one_warning_with_its_line(attempt, body):
    status, message = attempt("Equation", body, "--dry-run")
    assert (status, message.count("warning:")) == (0, 1), message
    assert re.search(rf"user.py:{LINE}\b", message), message


@pytest.mark.parametrize("body", ON_A_CUBE)
def test_a_problems_dimensions_are_checked_in_3_d(attempt, body):
    status, message = attempt(
        "Problem",
        body,
        "equation=burgers",
        "mesh={domain: [[0, 1], [0, 1], [0, 1]], elements: 2}",
        "scheme.flux=rusanov",
    )
    assert (status, message.count("error:")) == (2, 1), message
    assert f"user.py:{LINE}" in message


@pytest.mark.parametrize("kind", ["Equation", "Problem", "Boundary"])
def test_every_member_on_the_api_page_is_tried(kind):
    page = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (`.*?) \|", page.split(f"## {kind}\n")[1].split("\n## ")[0], re.MULTILINE)
    bodies = [body for each, body in mistakes() if each == kind] + ON_A_CUBE * (kind == "Problem")
    bodies += WARNED_OF * (kind == "Equation")
    tried = {name for body in bodies for name in re.findall(r"(?m)^ *(?:def )?(\w+)", body)}
    elsewhere = {"fields", "equilibrium"} if kind == "Problem" else set()  # in tests/simulation/test_fields.py
    assert set(re.findall(r"`(\w+)", " ".join(cells))) == tried | elsewhere


@pytest.mark.parametrize(
    ("kind", "body", "expected"),
    [
        ("Equation", "def sources(self, u, x, t): pass", 'Mine.sources is never used. Did you mean "source"?'),
        ("Equation", "Concave = False", 'Did you mean "concave"?'),
        ("Problem", "def intial(self, x): pass", 'Did you mean "initial"?'),
        ("Problem", "def source_term(self, u, x, t): pass", 'Did you mean "source"?'),
        ("Boundary", "def kinds(self, x, t): pass", 'Did you mean "kind"?'),
        ("Boundary", "def boundary(self, x, t): pass", 'Mine.boundary is never used. Did you mean "state"?'),
        ("Boundary", "def inflow(self, x, t): pass", 'Did you mean "state"?'),
        ("Equation", "def constraints(self, u): return (u[0] > 0,)", "gives true or false"),
        ("Equation", "def contact(self): pass", "must take (self, left, right, slowest, fastest, axis)"),
        ("Equation", "vectors = (1,)", "must be a tuple such as ((1,),)"),
        ("Equation", "constraint_names = 'depth'", "should be a tuple of 1 name"),
        ("Equation", "constraint_names = (1,)", "should be a tuple of 1 name"),
        ("Equation", "concave = 'no'", "should be True or False"),
        ("Problem", "def has_exact(self): pass", "should be True or False"),
    ],
)
def test_a_mistake_that_stops_nothing_gets_a_warning(attempt, kind, body, expected):
    status, message = attempt(kind, body, "scheme.flux=rusanov", "boundaries.left=given", "--dry-run")
    assert (status, message.count("\n")) == (0, 1), message
    assert re.match(rf"warning: .*user.py:{LINE}: .*{re.escape(expected)}", message)


@pytest.mark.parametrize(
    ("kind", "body", "arguments", "expected"),
    [
        ("Equation", "variables = 'h, q'", [], 'such as ("h", "q")'),
        ("Equation", "gravity = 9.81", ["equation.gravity=1"], "Write `gravity: float = 9.81`, and put @dataclass"),
        ("Equation", "def flux(self, u, axis, x): pass", [], "(self, u, axis) or (self, u, axis, x, t)"),
        ("Equation", "pass\nclass Bare: pass", ["equation=user.py:Bare"], "Write class Bare(lwmpi.Equation)"),
        ("Mapping", "def __call__(self, x): return (x[0],)", [], "write x, not x[0]"),
    ],
)
def test_a_message_says_what_to_write(attempt, kind, body, arguments, expected):
    status, message = attempt(kind, body, *arguments, "--dry-run")
    assert status == 2
    assert expected in message
    assert f"user.py:{LINE + body.count(chr(10))}:" in message


def test_a_mapping_of_one_point_in_two_dimensions_gets_the_hint():
    with pytest.raises(lwmpi.InputError, match=r"(?s)must take \(x, y\).*not x\[0\]"):
        build_case(load_settings("vortex", {"mesh.mapping": lambda x: (x[0], x[1])}))


def test_a_boundary_named_like_the_problems_is_noticed_though_the_problem_calls_its_own(attempt):
    body = "def boundary(self, x, t): pass\nclass Own(Problem):\n    def initial(self, x): return self.boundary(x, 0)"
    assert 'Did you mean "state"?' in attempt("Boundary", body, "problem=user.py:Own", "--dry-run")[1]


def test_helpers_get_no_warning(attempt):
    body = "def indicators(self, u): return u\n    def sound_speed(self, u): return self.indicators(u)"
    assert attempt("Equation", body, "--dry-run") == (0, "")


@pytest.mark.parametrize(
    ("name", "expected"), [("Equation", 'lacks `flux`. Should "Flux" be "flux"?'), ("Problem", "needs initial(x) or")]
)
def test_a_missing_member_is_reported_at_its_class(attempt, name, expected):
    body = f"pass\nclass Mine(lwmpi.{name}):\n    variables = ('h', 'q')\n    def Flux(self): pass"
    status, message = attempt(name, body, "scheme.flux=rusanov", "time.bound=sum", "boundaries=periodic", "--dry-run")
    assert status == 2
    assert f"user.py:{LINE + 1}: Mine {expected}" in message


@pytest.mark.parametrize(
    ("body", "status", "start"), [("def initial(self): pass", 2, "error:"), ("def sources(self): pass", 0, "warning:")]
)
def test_ranks_speak_once(command, tmp_path, body, status, start):
    (tmp_path / "user.py").write_text(f"{SOUND}class Mine(Problem):\n    {body}\n")
    (tmp_path / "run.yaml").write_text(CONFIG)
    done = command("run", "run.yaml", "problem=user.py:Mine", ranks=2)
    assert (done.returncode, done.stderr.count(start), done.stderr.count(f"user.py:{LINE}:")) == (status, 1, 1)


class Drift(lwmpi.Equation):
    variables = ("u",)

    def flux(self, u, axis):
        return u

    def max_speed(self, u, axis):
        return 1.0


class Placed(Drift):
    def max_speed(self, u, axis, x, t):
        return 1.0


@pytest.mark.parametrize("base", [Drift, Placed])
@pytest.mark.parametrize(
    "between",
    [lambda self, left, right, axis: 3.0, lambda self, left, right, axis, x, t: 3.0 * (x[0] > -1), lambda *_: 3.0],
)
def test_speed_between_is_rusanovs_speed_in_any_signature(tmp_path, base, between):
    equation = type("Damped", (base,), {"speed_between": between})
    changes = {"equation": equation, "scheme": {"method": "fv", "flux": "rusanov"}, "mesh.elements": 8}
    before, after = (
        lwmpi.run("advection", changes | {"time.end": end, "output.directory": tmp_path / str(end)}).solution["u"]
        for end in (0, 0.001)
    )
    left, right = np.roll(before, 1), np.roll(before, -1)
    np.testing.assert_allclose(after, before + 0.008 * (left - right + 3 * (left - 2 * before + right)) / 2, rtol=1e-14)


def test_a_mapping_in_one_dimension_may_return_a_number(tmp_path):
    plain, wrapped = (
        lwmpi.run("advection", {"mesh.mapping": mapping, "time.end": 0.1, "output.directory": tmp_path / name}).solution
        for name, mapping in [("plain", lambda x: x * (1 + x) / 2), ("wrapped", lambda x: (x * (1 + x) / 2,))]
    )
    assert plain.conserved.tobytes() == wrapped.conserved.tobytes()
    assert plain.x.tobytes() == wrapped.x.tobytes()
