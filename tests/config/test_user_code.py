"""A user's own equation, problem, mapping and boundary, from a file or from Python."""

import functools
import sys
from dataclasses import dataclass

import pytest

import lwmpi
from lwmpi.config import build_case, load_settings

WATER = """\
from __future__ import annotations
from dataclasses import dataclass
from lwmpi import Boundary, Equation, Mapping, Problem
from lwmpi.math import sqrt

@dataclass(frozen=True)
class Water(Equation):
    gravity: float = 9.81
    variables = ("depth", "discharge")

    def flux(self, u, axis):
        h, q = u
        return q, q * q / h + self.gravity * h**2 / 2

    def max_speed(self, u, axis):
        return abs(u[1] / u[0]) + sqrt(self.gravity * u[0])

@dataclass(frozen=True)
class Lake(Problem):
    h: float = 1.0
    H: float = 2.0

    def check(self):
        assert isinstance(self.equation, Water)

    def initial(self, x):
        return self.h + self.H * x[0], 0.0

@dataclass(frozen=True)
class Tap(Boundary):
    rate: float

    def state(self, x, t):
        return 1.0, self.rate

@dataclass(frozen=True)
class Shear(Mapping):
    slope: float = 0.1

    def __call__(self, x, y):
        return x + self.slope * y, y

def shear(x, y, slope=0.1):
    return x + slope * y, y
"""
LAKE = """\
equation: {name: water.py:Water, gravity: 10}
problem: {name: water.py:Lake, h: 3}
mesh: {domain: [[0, 1]], elements: [4]}
boundaries: {left: {name: water.py:Tap, rate: 1e-2}, right: outflow}
time: {end: 0.1}
"""


@pytest.fixture
def lake(tmp_path):
    (tmp_path / "water.py").write_text(WATER)
    (tmp_path / "lake.yaml").write_text(LAKE)
    return tmp_path / "lake.yaml"


def again(settings, directory):
    (directory / "run").mkdir(exist_ok=True)
    (directory / "run" / "config.yaml").write_text(settings.to_yaml())
    return load_settings(directory / "run" / "config.yaml")


def test_files_are_found_beside_the_config_and_again_from_the_runs_directory(lake, tmp_path):
    settings = load_settings(lake)
    assert settings.to_data()["equation"] == {"name": f"{tmp_path.resolve() / 'water.py'}:Water", "gravity": 10.0}
    case = build_case(again(settings, tmp_path))
    assert case.equation.flux((2.0, 0.0), 0) == (0.0, 20.0)
    assert case.boundaries["left"].state((0.0,), 0.0) == (1.0, 0.01)


def test_parameters_that_differ_only_in_case_stay_apart(lake):
    assert load_settings(lake, ["problem.H=5"]).problem.parameters == {"h": 3, "H": 5}


@pytest.mark.parametrize("name", ["Shear", "shear"])
def test_a_mapping_is_a_class_or_a_function_with_parameters(lake, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    settings = load_settings("quadrants", [f"mesh.mapping=water.py:{name}", "mesh.mapping.slope=0.5"])
    assert again(settings, tmp_path).mesh.mapping.instance(1.0, 2.0) == (2.0, 2.0)


def test_files_may_import_each_other_and_leave_no_modules_behind(lake, tmp_path):
    (tmp_path / "pond.py").write_text("from water import Lake\n\nclass Pond(Lake):\n    pass\n")
    path = list(sys.path)
    assert load_settings(lake, ["problem.name=pond.py:Pond"]).problem.parameters["h"] == 3
    assert not {"water", "pond"} & set(sys.modules)
    assert sys.path == path


def test_an_edit_is_seen_at_once(lake, tmp_path):
    load_settings(lake)
    (tmp_path / "water.py").write_text(WATER.replace("H: float = 2.0", "H: float = 7.0"))
    assert load_settings(lake).problem.parameters["H"] == 7


def test_an_edit_in_a_plain_folder_beside_the_file_is_seen_at_once(lake, tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "water.py").write_text(WATER.replace("H: float = 2.0", "H: float = __import__('tables.lake').lake.H"))
    for depth in (5.0, 7.0):
        (tmp_path / "tables" / "lake.py").write_text(f"H = {depth}")
        assert load_settings(lake).problem.parameters["H"] == depth


@pytest.mark.parametrize("imported", [False, True])
def test_a_neighbour_wins_over_a_file_of_its_name_in_the_working_directory(lake, tmp_path, monkeypatch, imported):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / "depths.py").write_text("H = 9.0")
    (tmp_path / "depths.py").write_text("H = 5.0")
    (tmp_path / "water.py").write_text(WATER.replace("H: float = 2.0", "H: float = __import__('depths').H"))
    monkeypatch.chdir(tmp_path / "elsewhere")
    monkeypatch.syspath_prepend(tmp_path / "elsewhere")
    try:
        assert not imported or __import__("depths").H == 9
        assert load_settings(lake).problem.parameters["H"] == 5
        assert __import__("depths").H == 9
    finally:
        sys.modules.pop("depths", None)


def test_a_file_does_not_hide_the_library_whose_name_it_has(lake, tmp_path):
    (tmp_path / "colorsys.py").write_text(f"{WATER}\nfrom colorsys import rgb_to_hsv\n")
    overrides = ["equation.name=colorsys.py:Water", "problem.name=colorsys.py:Lake"]
    assert load_settings(lake, overrides).equation.instance.gravity == 10


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("import sqrt", "import sqrt,", "water.py:4: SyntaxError"),
        ("import sqrt", "import sqrt; import nothing", "water.py:4: ModuleNotFoundError: No module named 'nothing'"),
        ("import sqrt", "import sqrt; raise SystemExit(0)", "water.py:4: SystemExit"),
        ("h, q = u", "h, q = v", "water.py:12: NameError: name 'v' is not defined\n    h, q = v"),
        ("h, q = u", "h, q = u if u[0] > 0 else u", "water.py:12: "),
        ("assert isinstance", "assert not isinstance", "water.py:24: AssertionError"),
        ("return 1.0, self.rate", "return 1.0, self.rat", "water.py:34: AttributeError"),
        ("class Lake", "class Lakes", 'defines no "Lake". Did you mean "Lakes"?'),
        ("Water(Equation)", "Water", "water.py:6: Water must be a lwmpi.Equation"),
        ("@dataclass(frozen=True)\nclass Water", "class Water", "Put @dataclass(frozen=True) above the class"),
        ("    variables = ", "    names = ", "Water must name its conserved variables"),
    ],
)
def test_a_mistake_in_a_users_file_is_reported_with_their_line(lake, tmp_path, old, new, expected):
    (tmp_path / "water.py").write_text(WATER.replace(old, new))
    with pytest.raises(lwmpi.InputError) as caught:
        build_case(load_settings(lake))
    assert expected in str(caught.value)
    assert "Traceback" not in str(caught.value)


def test_objects_are_used_as_they_are_and_written_by_name(tmp_path):
    from lwmpi.equations.euler import Euler

    gas = Euler(gamma=1.5)
    settings = load_settings("sod", {"equation": gas})
    assert settings.equation.instance is gas
    assert again(settings, tmp_path).equation.instance == gas
    assert load_settings("sod", {"equation": gas, "equation.gamma": 1.25}).equation.instance == Euler(gamma=1.25)


def test_an_object_that_no_file_holds_runs_but_says_so_when_asked_for_again(tmp_path):
    @dataclass(frozen=True)
    class Still(lwmpi.Problem):
        def initial(self, x):
            return 1.0, 0.0, 0.0, 1.0

    stretch = functools.partial(lambda x, y, by=1.0: (by * x, y), by=2.0)
    settings = load_settings("quadrants", {"problem": Still(), "mesh.mapping": stretch})
    assert build_case(settings).mesh.mapping(1.0, 1.0) == (2.0, 1.0)
    with pytest.raises(lwmpi.InputError, match="was an object passed from Python"):
        again(settings, tmp_path)


def test_importing_a_script_stops_where_it_would_start_its_own_run(lake, tmp_path):
    script = f"{WATER}\nfrom lwmpi.config import load_settings\nload_settings('sod')\nraise AssertionError\n"
    (tmp_path / "water.py").write_text(script)
    assert load_settings(lake).equation.instance.gravity == 10
