"""Between the nodes, only admissible states are shown."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lwmpi
from lwmpi.ad.recording import Recording
from lwmpi.equations.euler import Euler
from lwmpi.files.header import Header
from lwmpi.math import maximum, sqrt, where
from lwmpi.mesh.mappings import Wavy
from lwmpi.mesh.mesh import Mesh
from lwmpi.solution.elements import Elements
from lwmpi.views.plots.cut import Plane
from lwmpi.views.plots.sections import flattened
from lwmpi.views.solution import Solution

DYED = {"name": "shallow-water", "tracers": ["dye"]}
FINE = np.linspace(0, 1, 23)
WEDGE = str(Path(__file__).parents[1] / "mesh" / "wedge_41.msh")


class Bowl(lwmpi.Problem):
    """Thacker's, whose speed is at most 1.566."""

    default_boundaries = "wall"

    def fields(self, x):
        return {"bed": 0.5 * ((x[0] - 2) ** 2 - 1)}

    def initial(self, x):
        return {"depth": np.maximum(0.5 * (1 - (x[0] - 1.5) ** 2), 0), "velocity": 0, "dye": 1.0 * (x[0] < 1.57)}


class Islands(lwmpi.Problem):
    default_boundaries = "wall"

    def fields(self, x):
        return {"bed": 0.6 * np.sin(9 * x[0] + 1) * np.cos(5 * x[-1]) - 0.2}

    def initial(self, x):
        return {"depth": np.maximum(-self.fields(x)["bed"], 0), "velocity": 0, "dye": 0.3}


def run(directory, equation, problem, mesh, steps=0, **output):
    config = {"equation": equation, "problem": problem, "mesh": mesh, "time": {"end": 100, "max_steps": steps}}
    return lwmpi.run(config | {"output": {"directory": directory, **output}, "scheme": {"degree": 3}}, overwrite=True)


def as_an_older_release_wrote_it(solution):
    with h5py.File(solution.path, "r+") as file:
        del file["admissible"]
    return lwmpi.load(solution.path)


def test_probes_on_a_moving_shore_are_admissible_and_equal_at(tmp_path):
    places = np.linspace(0.4, 3.6, 41)
    result = run(tmp_path, DYED, Bowl(), {"domain": [[0, 4]], "elements": 40}, 605, probes=places[:, None].tolist())
    rows = np.genfromtxt(tmp_path / "probes.csv", delimiter=",", names=True)
    assert len(rows) == 606 * 41 and rows["depth"].min() == 0 and abs(rows["dye"] - 0.5).max() < 0.5 + 1e-14
    assert abs(rows["velocity"][rows["depth"] > 0.03]).max() < 2
    for solution in (result.solution, as_an_older_release_wrote_it(result.solution)):
        for name in ("depth", "velocity", "dye", "surface"):
            np.testing.assert_array_equal(solution.at(places)[name], rows[name][-41:])
        between = solution.sample(FINE)
        assert between["depth"].min() == 0 and abs(between["dye"] - 0.5).max() < 0.5 + 1e-14
        assert abs(between["velocity"]).max() < 1.1 * abs(solution["velocity"]).max()


@pytest.mark.parametrize(
    "mesh",
    [
        {"domain": [[0, 1]], "elements": 9},
        {"domain": [[0, 1], [0, 1]], "elements": 7, "mapping": "wavy"},
        {"file": WEDGE},
    ],
)
def test_a_lake_is_flat_up_to_its_shore(tmp_path, mesh):
    solution = run(tmp_path, DYED, Islands(), mesh).solution
    between = solution.sample(FINE)
    depth, surface = between["depth"], between["surface"]
    drawn = solution.plot(["depth", "surface"], cut="y=0.3" if solution.y is not None else None).axes
    for depths, surfaces in ((depth, surface), [axes.lines[0].get_ydata() for axes in drawn]):
        assert np.nanmin(depths) == 0 and abs(surfaces[depths > 0]).max() < 1e-14
    assert abs(between["dye"][depth > 1e-9] - 0.3).max() < 1e-9


class Mixture(lwmpi.Equation):
    """Two fractions that sum to at most one, in a gas whose mass may vanish."""

    variables, primitives = ("m", "q", "a", "b"), ("m", "v", "a", "b")

    def to_primitives(self, u):
        return u[0], where(u[0] > 1e-12, u[1] / maximum(u[0], 1e-12), 0.0), u[2], u[3]

    def from_primitives(self, w):
        return w[0], w[0] * w[1], w[2], w[3]

    def flux(self, u, axis):
        return u[1], u[1] * self.to_primitives(u)[1] + u[0] ** 2, u[2], u[3]

    def max_speed(self, u, axis):
        return abs(self.to_primitives(u)[1]) + sqrt(2 * maximum(u[0], 0.0)) + 1

    def bounds(self, u):
        return u[0], u[2], u[3], 1 - u[2] - u[3]


class Blocks(lwmpi.Problem):
    default_boundaries = "periodic"

    def initial(self, x):
        return 1.0 * (x[0] < 0.43), 0.5, 1.0 * (x[0] < 0.27), 1.0 * (x[0] > 0.71)


def test_a_users_bounds_hold_without_the_users_code(tmp_path):
    run(tmp_path, Mixture(), Blocks(), {"domain": [[0, 1]], "elements": 10}, 6)
    solution = lwmpi.load(tmp_path)
    between = solution.sample(FINE)
    assert min(bound.min() for bound in Mixture().bounds(np.moveaxis(between.conserved, -1, 0))) > -1e-14
    assert abs(between["v"]).max() < 1.1 * abs(solution["v"]).max()


class Wave(lwmpi.Problem):
    default_boundaries = "periodic"

    def initial(self, x):
        angle = 2 * np.pi * x[0] + 0.4
        return {"depth": 1 + 0.5 * np.sin(angle), "velocity": np.cos(angle), "dye": np.maximum(np.sin(angle), 0) ** 8}


def test_a_smooth_dye_that_touches_its_bounds_keeps_its_order_and_leaves_the_flow_alone(tmp_path):
    def errors(count):
        between = run(tmp_path, DYED, Wave(), {"domain": [[0, 1]], "elements": count}).solution.sample(FINE)
        assert abs(between["dye"] - 0.5).max() <= 0.5 + 1e-15
        return np.array([abs(between[name] - exact).max() for name, exact in Wave().initial([between.x]).items()])

    assert (np.log2(errors(40) / errors(80)) > 3.8).all()


@settings(max_examples=12)
@given(st.integers(1, 4), st.integers(1, 3), st.booleans(), st.integers(0, 99))
def test_a_rough_gas_is_admissible_everywhere(degree, dimension, curved, seed):
    gas, random = Euler().in_dimension(dimension), np.random.default_rng(seed)
    mesh = Mesh(((0.0, 1.0),) * dimension, (3,) * dimension, (False,) * dimension)
    mesh = replace(mesh, mapping=Wavy()) if curved and dimension == 2 else mesh
    shape = (3,) * dimension + (degree + 1,) * dimension
    density, pressure = 10 ** random.uniform(-6, 2, (2, *shape))
    state = np.stack(gas.from_primitives([density, *random.uniform(-9, 9, (dimension, *shape)), pressure]), axis=-1)
    primitives = Recording.of(lambda *u: gas.to_primitives(u), dimension + 2)
    header = Header(0.0, 0, 0, mesh, degree, gas.variables, gas.primitives, primitives, {}, (), {})
    solution = Solution(Path("gas"), header, Elements(state.shape, dimension, state), np.zeros(shape[:dimension]))
    views = [solution.sample(FINE), solution.at(*random.uniform(0.1, 0.9, (dimension, 500)))]
    views += [flattened(solution, Plane(1, 0.41)).sample(FINE)] if dimension == 3 else []
    for view in views:
        assert view["density"].min() > 0 and view["pressure"].min() > 0
