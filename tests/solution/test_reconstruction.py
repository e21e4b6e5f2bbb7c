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
from lwmpi.math import exp, maximum, sqrt, where
from lwmpi.mesh.basis import gauss
from lwmpi.mesh.mappings import Wavy
from lwmpi.mesh.mesh import Mesh
from lwmpi.scheme.admissibility import KEPT_SHARE
from lwmpi.solution.elements import Elements
from lwmpi.solution.limiting import SHORE_RATIO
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


PLACES = np.linspace(0.4, 3.6, 41)


@pytest.fixture(scope="module")
def bowl(tmp_path_factory):
    """The result, and [step, probe] of the probes at the PLACES, and of one at each node."""
    places = np.append(PLACES, (np.arange(40)[:, None] + gauss(4)[0]) / 10)
    mesh, directory = {"domain": [[0, 4]], "elements": 40}, tmp_path_factory.mktemp("bowl")
    result = run(directory, DYED, Bowl(), mesh, 700, probes=places[:, None].tolist())
    rows = np.genfromtxt(directory / "probes.csv", delimiter=",", names=True).reshape(701, -1)
    return result, rows[:, :41], rows[:, 41:]


@pytest.mark.xfail(strict=True, reason="the scheme's own nodes are too fast in the film that a shore leaves behind")
def test_probes_on_a_moving_shore_are_no_faster_than_the_exact_flow(bowl):
    assert abs(bowl[1]["velocity"]).max() < 1.1 * 1.566


def test_probes_on_a_moving_shore_are_admissible_and_equal_at(bowl):
    result, rows, nodes = bowl
    assert rows["depth"].min() == 0 and abs(rows["dye"] - 0.5).max() < 0.5 + 1e-14
    assert abs(rows["velocity"]).max() <= abs(nodes["velocity"]).max()
    np.testing.assert_allclose(nodes["depth"][-1], result.solution["depth"].ravel(), atol=1e-14)
    for solution in (result.solution, as_an_older_release_wrote_it(result.solution)):
        for name in ("depth", "velocity", "dye", "surface"):
            np.testing.assert_array_equal(solution.at(PLACES)[name], rows[name][-1])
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
    drawn = solution.plot(["depth", "surface"], cut="y=0.15" if solution.y is not None else None).axes
    for depths, surfaces in ((depth, surface), [axes.lines[0].get_ydata() for axes in drawn]):
        assert np.nanmin(depths) == 0 and abs(surfaces[depths > 0]).max() < 1e-14
    assert abs(between["dye"][depth > 1e-9] - 0.3).max() < 1e-9


def test_a_shore_is_where_the_scheme_has_one():
    assert SHORE_RATIO == KEPT_SHARE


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


class Breeze(lwmpi.Problem):
    """The density falls by e^1.2 in an element, and the velocity is noise."""

    default_boundaries = "wall"

    def initial(self, x):
        return {"density": exp(-x[0]), "velocity": 1e-4 * np.sin(999 * x[0] ** 2), "pressure": exp(-x[0])}


def test_a_steep_but_smooth_density_keeps_its_polynomial(tmp_path):
    between = run(tmp_path, "euler", Breeze(), {"domain": [[0, 6]], "elements": 5}).solution.sample(FINE)
    np.testing.assert_allclose(between["density"], np.exp(-between.x), rtol=3e-3)


class Shear(lwmpi.Problem):
    default_boundaries = "wall"

    def initial(self, x):
        return {"depth": 1, "velocity": [3 * x[1], x[0]]}


@pytest.mark.parametrize("mesh", [{"domain": [[0, 2], [0, 2]], "elements": 5, "mapping": "wavy"}, {"file": WEDGE}])
def test_probes_give_a_linear_flow_and_its_gradient_on_curved_elements(tmp_path, mesh):
    run(tmp_path, DYED, Shear(), mesh, probes=np.random.default_rng(0).uniform(0.8, 1.2, (20, 2)).tolist())
    rows = np.genfromtxt(tmp_path / "probes.csv", delimiter=",", names=True)
    np.testing.assert_allclose(rows["velocity_x"], 3 * rows["y"], atol=1e-11)
    np.testing.assert_allclose(rows["vorticity"], -2, atol=1e-11)


def test_probes_that_fill_their_memory_shorten_the_batches_and_lose_no_row(tmp_path, monkeypatch):
    def text(name):
        run(tmp_path / name, DYED, Bowl(), {"domain": [[0, 4]], "elements": 10}, 30, probes=[[0.6], [2.4]])
        return (tmp_path / name / "probes.csv").read_text()

    whole = text("whole")
    monkeypatch.setattr("lwmpi.solver.sampler.PROBE_BYTES", 600)
    assert text("short") == whole and whole.count("\n") == 1 + 2 * 31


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
