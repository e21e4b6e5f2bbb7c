"""`start_from` keeps what the scheme keeps."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import lwmpi
from lwmpi.math import exp
from tools.checks.balance_laws import Elastic
from tools.checks.coast_cases import fjords

WEDGE = str(Path(__file__).parents[1] / "mesh" / "wedge_41.msh")
LINE = {"domain": [[0, 1]], "elements": 20}
WAVY = {"domain": [[0, 1], [0, 1]], "elements": 7, "mapping": "wavy"}
DYED = {"name": "shallow-water", "tracers": ["dye"]}
KNOTS = np.linspace(0, 1, 101)
NOISE = np.random.default_rng(0).standard_normal(101)


def rough(x):
    return -2 + 0.2 * np.interp(sum(x) % 1, KNOTS, NOISE)


def islands(x):
    return 0.6 * np.sin(9 * x[0] + 1) * np.cos(5 * x[-1]) - 0.2 + 0.02 * np.interp(sum(x) % 1, KNOTS, NOISE)


@dataclass(frozen=True)
class Water(lwmpi.Problem):
    bed: object
    surface: object = lambda x: 0.0
    dye: object = lambda x: 0.3
    default_boundaries = "wall"

    def fields(self, x):
        return {"bed": self.bed(x)}

    def initial(self, x):
        return {"depth": np.maximum(self.surface(x) - self.bed(x), 0), "velocity": 0, "dye": self.dye(x)}


@dataclass(frozen=True)
class Flat(lwmpi.Problem):
    depth: object
    dye: object
    default_boundaries = "wall"

    def initial(self, x):
        return {"depth": self.depth(x), "velocity": 0, "dye": self.dye(x)}


@pytest.fixture
def moved(tmp_path):
    """Runs for some steps, and starts another run from that. Gives both states and the second result."""

    def run(config, changes, steps=0):
        config = {"time": {"end": 100, "max_steps": steps}} | config
        first = lwmpi.run(config, {"output.directory": tmp_path / "first"}, overwrite=True)
        changes = changes | {"start_from": first.directory, "time.max_steps": 0, "output.directory": tmp_path / "next"}
        second = lwmpi.run(config, changes, overwrite=True)
        return first.solution, second.solution, second

    return run


def reports(result):
    return [warning for warning in result.warnings if "start_from" in warning]


def total(solution, name):
    return (solution.weights * solution[name]).sum()


@pytest.mark.parametrize("bed", [rough, islands])
@pytest.mark.parametrize(
    ("mesh", "changes"),
    [
        (LINE, {"mesh.elements": 40}),
        (LINE, {"mesh.elements": 173}),
        (LINE, {"mesh.elements": 7}),
        (LINE, {"scheme.degree": 1}),
        (WAVY, {"mesh.elements": [17, 12]}),
        (WAVY, {"mesh.elements": 5}),
        ({"file": WEDGE}, {"mesh.refine": 1}),
        ({"file": WEDGE, "refine": 1}, {"mesh.refine": 0}),
    ],
)
def test_a_lake_stays_at_rest_with_its_dye_and_the_volume_is_reported(moved, bed, mesh, changes):
    config = {"equation": DYED, "problem": Water(bed), "mesh": mesh, "scheme": {"degree": 3}}
    old, new, result = moved(config, changes, steps=5)
    wet = new["depth"] > 0
    assert abs(new["surface"][wet]).max() < 1e-12 and abs(new.conserved[..., 1:-1]).max() < 1e-12
    assert abs(new["dye"][wet] - 0.3).max() < 1e-12
    # No wet node has a neighbour that it would run down to.
    later = lwmpi.run(config | {"time": {"end": 100}}, changes | _going_on(result, 10), resume=True).solution
    assert abs(later.conserved - new.conserved).max() < 1e-11
    (reported,) = re.findall(r"total_depth by (\S+)", " ".join(result.warnings))
    assert float(reported) == pytest.approx(total(new, "depth") - total(old, "depth"), rel=1e-5)


def _going_on(result, steps):
    return {"output.directory": result.directory, "time.max_steps": steps}


@pytest.mark.parametrize("elements", [50, 7])
def test_finite_volumes_keep_a_lake_too(moved, elements):
    config = {"equation": DYED, "problem": Water(islands), "mesh": LINE, "scheme": {"method": "fv"}}
    new = moved(config, {"mesh.elements": elements})[1]
    np.testing.assert_allclose(new["depth"], np.maximum(-new["bed"], 0), atol=1e-14)


def test_a_pond_of_one_finite_volume_keeps_its_level(moved):
    def hollow(x):
        return np.interp(x[0], [0.45, 0.5, 0.55, 0.6], [0.3, -0.2, 0.1, 0.3])

    config = {"equation": DYED, "problem": Water(hollow), "mesh": LINE, "scheme": {"method": "fv"}}
    old, new, _ = moved(config, {"mesh.elements": 60}, steps=2)
    assert (old["depth"] > 0).sum() == 1
    np.testing.assert_allclose(new["depth"], np.maximum(-new["bed"], 0), atol=1e-14)


def test_finite_volumes_go_on_from_a_dyed_lake_that_is_level_to_rounding(tmp_path):
    knots, heights = np.linspace(0, 1, 20), np.random.default_rng(1).standard_normal((2, 20))

    def bed(x):
        return sum(np.interp(each % 1, knots, row) for each, row in zip(x, heights, strict=True))

    problem = Water(bed, lambda x: 4e-16 * np.sin(99 * x[0]))
    config = {"equation": DYED, "problem": problem, "mesh": {"file": WEDGE, "refine": 1}, "scheme": {"method": "fv"}}
    result = lwmpi.run(config, {"time": {"end": 100, "max_steps": 20}, "output.directory": tmp_path})
    assert abs(result.solution["discharge_x"]).max() < 1e-12


def test_a_deep_sea_over_rough_soundings_stays_at_rest(moved):
    def soundings(x):
        return np.interp(x[0] / 1e5, KNOTS, -3000 + 2900 * KNOTS**2 + 40 * NOISE * (1 - KNOTS))

    mesh = {"domain": [[0, 1e5]], "elements": 20}
    config = {"equation": DYED | {"manning": 0.03}, "problem": Water(soundings), "mesh": mesh}
    _, new, result = moved(config, {"mesh.elements": 40}, steps=20)
    assert abs(new["surface"]).max() < 1e-10 and abs(new["velocity"]).max() < 1e-11 and reports(result)


class Balanced(Water):
    def equilibrium(self, x):
        return self.initial(x)


def test_a_lake_that_is_its_own_equilibrium_keeps_its_surface_and_dye(moved):
    new = moved({"equation": DYED, "problem": Balanced(islands), "mesh": LINE}, {"mesh.elements": 53}, steps=5)[1]
    np.testing.assert_allclose(new["depth"], np.maximum(-new["bed"], 0), atol=1e-14)
    np.testing.assert_allclose(new["dye_depth"], 0.3 * new["depth"], atol=1e-14)


def test_a_reservoir_a_polder_and_the_sea_keep_their_own_levels(moved):
    def dikes(x):
        return -1 + sum(2 * np.exp(-(((x[0] - at) / 0.06) ** 2)) for at in (0.33, 0.68))

    def levels(x):
        return np.select([x[0] < 0.33, x[0] < 0.68], [0.5, -9], 0.0)

    problem = Water(dikes, levels)
    _, new, _ = moved({"equation": DYED, "problem": problem, "mesh": LINE}, {"mesh.elements": 53}, steps=5)
    np.testing.assert_allclose(new["depth"], problem.initial([new.x])["depth"], atol=1e-13)


@pytest.mark.parametrize("scheme", [{"degree": 3}, {"degree": 1}, {"method": "fv"}])
@pytest.mark.parametrize("film", [1e-4, 1e-12])
def test_a_film_on_a_rough_slope_keeps_its_volume(moved, scheme, film):
    def slope(x):
        return 3 * x[0] + 0.003 * np.interp(x[0], KNOTS, NOISE)

    config = {"equation": DYED, "problem": Water(slope, lambda x: slope(x) + film), "mesh": LINE, "scheme": scheme}
    old, new, result = moved(config, {"mesh.elements": 50})
    assert total(new, "depth") == pytest.approx(total(old, "depth"), rel=1e-12, abs=0) and not result.warnings
    np.testing.assert_allclose(new["depth"], film, rtol=1e-3)


@pytest.mark.parametrize(
    ("mesh", "changes"),
    [
        (LINE, {"mesh.elements": 47}),
        (LINE, {"mesh.elements": 9}),
        (WAVY, {"mesh.elements": [12, 5]}),
        ({"file": WEDGE}, {"mesh.refine": 1}),
    ],
)
def test_a_flood_over_dry_land_keeps_its_totals_bounds_and_speeds(moved, mesh, changes):
    problem = Flat(lambda x: 1.0 * (np.sin(5 * x[0]) > 0.3), lambda x: 1.0 * (np.sin(17 * x[-1]) > 0))
    config = {"equation": DYED, "problem": problem, "mesh": mesh, "scheme": {"degree": 3}}
    old, new, result = moved(config, changes, steps=25)
    for name in old.variables:
        assert total(new, name) == pytest.approx(total(old, name), abs=1e-13)
    assert new["depth"].min() >= 0 and abs(new["dye"] - 0.5).max() < 0.5 + 1e-12 and not reports(result)
    speed = old.primitives[1]
    assert abs(new[speed]).max() < 1.2 * abs(old[speed]).max()


def test_the_same_mesh_gets_the_same_state_on_a_moving_shore(moved):
    problem = Water(islands, lambda x: 0.2 * x[0], lambda x: x[0])
    old, new, result = moved({"equation": DYED, "problem": problem, "mesh": LINE}, {}, steps=150)
    np.testing.assert_allclose(new.conserved, old.conserved, atol=1e-13)
    assert not result.warnings


def test_a_smooth_wave_over_a_bed_keeps_its_order(moved):
    problem = Water(
        lambda x: 0.3 * np.sin(7 * x[0]) - 1, lambda x: 0.1 * np.cos(5 * x[0]), lambda x: np.sin(4 * x[0]) ** 2
    )

    def errors(n):
        config = {"equation": DYED, "problem": problem, "mesh": LINE | {"elements": 2 * n}, "scheme": {"degree": 3}}
        new = moved(config, {"mesh.elements": 5 * n})[1]
        wrong = new["surface"] - problem.surface([new.x]), new["dye"] - problem.dye([new.x])
        return np.array([np.sqrt((new.weights * each**2).sum()) for each in wrong])

    assert (np.log2(errors(8) / errors(16)) > 3.8).all()


@pytest.mark.parametrize(
    ("mesh", "changes"), [(WAVY, {"mesh.elements": 16}), ({"file": WEDGE}, {"mesh.refine": 1})], ids=["wavy", "file"]
)
def test_a_uniform_state_stays_uniform_under_a_patch_of_dye(moved, mesh, changes):
    problem = Flat(lambda x: 1.0, lambda x: 1.0 * (np.sin(5 * x[0]) * np.cos(4 * x[1]) > 0))
    config = {"equation": DYED, "problem": problem, "mesh": mesh, "scheme": {"degree": 1}}
    old, new, result = moved(config, changes)
    assert np.ptp(new["depth"]) < 1e-14 and abs(new["dye"] - 0.5).max() < 0.5 + 1e-14 and not reports(result)
    for name in ("depth", "dye_depth"):
        assert total(new, name) == pytest.approx(total(old, name), rel=1e-13)


class Atmosphere(lwmpi.Problem):
    default_boundaries = "wall"
    dimensions = (1, 2, 3)

    def equilibrium(self, x):
        return {"density": exp(-x[-1]), "velocity": 0, "pressure": exp(-x[-1])}

    def initial(self, x):
        return self.equilibrium(x)


@pytest.mark.parametrize(
    ("mesh", "elements"), [(LINE, 33), (LINE, 9), (WAVY, [9, 12]), ({"domain": [[0, 1]] * 3, "elements": 4}, [3, 5, 7])]
)
def test_an_atmosphere_stays_in_its_equilibrium(moved, mesh, elements):
    config = {"equation": "euler-gravity", "problem": Atmosphere(), "mesh": mesh, "scheme": {"degree": 2}}
    _, new, _ = moved(config, {"mesh.elements": elements}, steps=2)
    for name in ("density", "pressure"):
        np.testing.assert_allclose(new[name], np.exp(-new.coordinates[-1]), rtol=1e-13)


@dataclass(frozen=True)
class Layers(lwmpi.Problem):
    contrast: float
    default_boundaries = "periodic"

    def fields(self, x):
        return dict.fromkeys(("density", "modulus"), np.where(np.floor(4 * x[0]) % 2, self.contrast, 1.0))

    def initial(self, x):
        return 0.3 / self.fields(x)["modulus"], 0.1 * self.fields(x)["density"]


@pytest.mark.parametrize("contrast", [4, 1000])
def test_a_users_layered_rod_keeps_its_even_stress_and_velocity(moved, contrast):
    _, new, _ = moved({"equation": Elastic(), "problem": Layers(contrast), "mesh": LINE}, {"mesh.elements": 13})
    np.testing.assert_allclose(new["strain"] * new["modulus"], 0.3, rtol=1e-12)
    np.testing.assert_allclose(new["momentum"] / new["density"], 0.1, rtol=1e-12)


@pytest.mark.parametrize(("height", "most"), [(0.0, 1e-9), (2.0, 10.0)])
@pytest.mark.parametrize("seed", range(3))
def test_the_water_of_flats_is_not_put_on_cliffs(tmp_path, seed, height, most):
    old = lwmpi.run(fjords(seed, height), {"output.directory": tmp_path / "old", "time.end": 300}).directory
    changes = {"start_from": old, "output.directory": tmp_path / "new", "mesh.elements": 11, "time.end": 300}
    new = lwmpi.run(fjords(seed, height), changes).solution
    assert np.abs(new["surface"][new["depth"] > 1e-6]).max() < most
