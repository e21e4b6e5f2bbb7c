"""Shallow water's open sides, rain, sinks and real beds."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lwmpi import InputError, Problem
from lwmpi.config import build_case, load_settings
from lwmpi.equations import ShallowWater
from lwmpi.equations.water_waves import at_jump
from lwmpi.math import where
from lwmpi.mesh.mesh import Mesh
from lwmpi.problems import Riemann
from tools.checks import coast_cases as cases
from tools.checks import coasts
from tools.checks.balance import WAVY, drift, run
from tools.checks.balance_laws import box
from tools.checks.meshes import box_file

depths, velocities = st.just(0.0) | st.floats(1e-3, 9), st.floats(-9, 9).map(lambda v: v + 1e-4)


@given(depths, velocities, depths, velocities)
def test_the_state_on_an_open_side_is_that_of_the_exact_riemann_solution(h, u, k, w):
    water, (u, w) = ShallowWater(gravity=1.0).in_dimension(1), (u * (h > 0), w * (k > 0))
    problem = Riemann(left={"depth": h, "velocity": u}, right={"depth": k, "velocity": w}, at=0.0)
    with np.errstate(all="ignore"):
        c, v = at_jump(*np.array([[h**0.5, u], [k**0.5, w]]), 1e-9)
        mesh = Mesh(((-1.0, 1.0),), (2,), (False,))
        depth, velocity = problem.on(water, mesh).exact([np.zeros(1)], 1.0) if h or k else (0.0, 0.0)
    assert [c * c, c * c * v] == pytest.approx(np.ravel([depth, depth * velocity]), abs=1e-9)


@pytest.mark.parametrize("side", cases.SIDES)
def test_a_sea_stays_at_rest_under_every_side(side):
    for land in (0, 960, 1100, 1500):
        assert coasts.sea_drift(cases.sea(side, 1, land)) < 1e-13


@pytest.mark.parametrize("side", ["far-field", "outflow", "water-level"])
def test_it_does_on_a_curved_mesh_from_a_file_with_a_shore_across_its_sides(side, tmp_path):
    sea = cases.sea(side, 2, 1000)
    config = box_file(tmp_path / "sea.msh", sea, WAVY, order=2) | {"problem": sea["problem"]}
    assert coasts.sea_drift(config, {"scheme.degree": 2}) < 1e-13


@pytest.mark.parametrize("scheme", [{"preset": "fast"}, {"method": "fv"}, {"method": "mdrk"}, {"blending": "none"}])
def test_it_does_with_any_scheme(scheme):
    sides = {"left": "given", "right": "far-field"}
    assert coasts.sea_drift(cases.sea("wall", 1, 960) | {"boundaries": sides, "scheme": scheme}) < 1e-13


@pytest.mark.parametrize("side", ["far-field", cases.SIDES["water-level"]], ids=["far-field", "water-level"])
def test_it_does_as_an_equilibrium(side):
    class Known(cases.Sea):
        def equilibrium(self, x):
            return self.initial(x)

    assert coasts.sea_drift(cases.sea("wall") | {"problem": Known(), "boundaries": side}) < 1e-13


def test_a_bed_need_not_be_defined_on_the_side():
    class Inner(cases.Sea):
        def fields(self, x):
            return {"bed": np.where(x[0] < 1, np.nan, -1000.0)}

        def initial(self, x):
            return 1000.0, 0.0

    assert coasts.sea_drift(cases.sea("far-field") | {"problem": Inner()}) < 1e-13


def test_a_wave_leaves_through_a_far_field():
    class Hump(Problem):
        def initial(self, x):
            return 1 + 0.01 * np.exp(-(x[0] ** 2)), 0.0

    _, _, u = coasts.final(box("shallow-water", Hump(), [[-8, 8]], 32, "far-field", 6))
    assert np.abs(u[0] - 1).max() < 1e-7


@pytest.mark.parametrize("outlet", ["far-field", "outflow"])
@pytest.mark.parametrize("dimension", [1, 2])
def test_rain_leaves_at_mannings_depth(outlet, dimension):
    assert coasts.outlet_error(cases.rain(outlet, dimension), {"scheme.degree": 4 - dimension}) < 2e-3


def test_an_outflow_dams_no_slow_rain_and_lets_nothing_in_uphill():
    assert coasts.outlet_error(cases.rain("outflow", slope=0.002)) < 0.02
    assert coasts.outlet_error(cases.rain("outflow", others="outflow")) < 2e-3


@pytest.mark.parametrize("level", [-9, 1], ids=["dry", "wet"])
def test_a_hydrograph_brings_its_volume(level, tmp_path):
    assert coasts.volume_error(cases.flood(1, level)) < 1e-13
    flood = cases.flood(2, level)
    config = box_file(tmp_path / "valley.msh", flood, WAVY, order=2) | {"problem": flood["problem"]}
    assert coasts.volume_error(config, {"scheme.degree": 2}) < 1e-13


def test_a_river_enters_by_its_channel_and_leaves_the_banks_dry():
    _, x, u = coasts.final(cases.flood(2), {"time.end": 10, "scheme.degree": 2})
    assert u[0][np.abs(x[1] - 20) > 14].max() == 0 < 0.4 < u[0].max()


def test_a_pump_takes_what_there_is():
    def left(end):
        sides = {"left": {"name": "discharge", "rate": -0.1}, "right": "wall"}
        pool = {"name": "regions", "background": {"depth": 1, "velocity": 0}}
        return run(box("shallow-water", pool, [[0, 10]], 5, sides, end)).totals.final["depth"]

    assert left(20) == pytest.approx(8, abs=1e-12)
    assert 0 < left(200) < 0.5


def test_a_discharge_and_a_level_give_bernoullis_flow_over_a_bump():
    assert coasts.bump_error() < 2e-5


def test_a_table_of_levels_drives_a_standing_tide():
    assert run(cases.tide()).errors["depth"].linf < 1e-3 * 1e-5


def test_a_jump_enters_just_where_the_level_exceeds_the_conjugate_depth():
    assert coasts.outlet_depth(0.95) == pytest.approx(0.1)
    assert coasts.outlet_depth(1.05) == pytest.approx(0.545, rel=0.02)


@pytest.mark.parametrize(
    ("equation", "side", "text"),
    [
        ("euler", {"name": "water-level", "surface": 1}, "need shallow-water"),
        ("shallow-water", {"name": "water-level"}, "surface"),
        ("shallow-water", {"name": "discharge", "rate": [[5, 1], [2, 1]]}, "times must rise, but 5 is before 2"),
        ("shallow-water", {"name": "discharge", "rate": [[5, 1, 2]]}, "rate"),
        ("shallow-water", {"name": "discharge", "rate": []}, "rate"),
        ("shallow-water", {"name": "discharge", "rate": 1, "tracers": {"salt": 1}}, "not among equation.tracers"),
    ],
)
def test_a_wrong_side_is_refused(equation, side, text):
    with pytest.raises(InputError, match=text):
        build_case(load_settings(box(equation, "wave", [[0, 1]], 4, side, 1)))


@pytest.mark.parametrize("careful", [True, False])
@pytest.mark.parametrize(("dimension", "manning"), [(1, None), (1, 0.03), (2, 0.03)])
def test_a_pond_evaporates_to_its_level_and_then_to_nothing(dimension, manning, careful):
    half, dry = (run(cases.pond(end, dimension, manning, careful=careful)) for end in (500, 1200))
    exact = (4 / 3 * 0.05 * 500**0.5, np.pi / 2 * 0.05 * 500)[dimension - 1]
    assert half.totals.final["depth"] == pytest.approx(exact, rel=3e-3)
    assert dry.totals.final["depth"] == 0
    assert not dry.warnings


def test_a_flat_film_dries_all_at_once():
    found = [run(cases.pond(end, curvature=0.0, careful=False)).totals.final["depth"] for end in (900, 1100)]
    assert found == pytest.approx([1, 0], abs=1e-12)


@dataclass(frozen=True)
class Dam(Problem):
    land: float

    def fields(self, x):
        return {"bed": np.where(x[0] > 91, self.land, -2.0)}

    def initial(self, x):
        return np.where(x[0] > 91, 0.0, np.where(x[0] < 30, 3.0, 2.0)), 0.0


def dam(land):
    return box({"name": "shallow-water", "manning": 0.03}, Dam(land), [[0, 100]], 20, "wall", 30)


@pytest.mark.parametrize("land", [99999.0, 1e9, 1e13])
def test_towering_land_changes_nothing_in_the_water(land):
    found, usual = (coasts.final(dam(each))[2][:2] for each in (land, 5.0))
    assert found == pytest.approx(usual, abs=1e-9)


@pytest.mark.parametrize("land", [9.96921e36, -3.4e38, 1e20])
def test_a_fill_value_is_refused_with_its_place(land):
    with pytest.raises(InputError, match=r"at x = 91\.\d+, which must be a fill value"):
        drift(dam(land))


def test_a_common_fill_value_that_makes_a_pit_gets_a_warning():
    (warning,) = build_case(load_settings(dam(-9999.0))).warnings
    assert "bed = -9999 at x = 91" in warning


class Shelf(Problem):
    def fields(self, x):
        return {"bed": -60 - 500 * (1 - np.tanh((x[0] + x[1] - 3e4) / 3000))}

    def initial(self, x):
        return -self.fields(x)["bed"], 0.0, 0.0


def test_a_sea_stays_at_rest_where_a_node_is_far_deeper_than_its_elements_mean():
    assert coasts.sea_drift(box("shallow-water", Shelf(), [[0, 1e5]] * 2, 8, "wall", 1000)) < 1e-13


@pytest.mark.parametrize("seed", range(3))
def test_rounding_does_not_grow_at_an_outflow_beside_fjords(seed):
    result = run(cases.fjords(seed), {"boundaries": "outflow", "time.end": 1e5})
    assert result.totals.final["depth"] == pytest.approx(result.totals.initial["depth"], rel=1e-12)
    assert "nothing holds the level" in result.warnings[0]


def test_a_wave_drives_no_jet_over_the_flats_beside_fjords():
    _, _, (depth, *discharge, _) = coasts.final(cases.fjords(0, 0.5), {"mesh.elements": 12})
    assert (np.hypot(*discharge)[depth > 0.3] / depth[depth > 0.3]).max() < 0.5 * cases.GRAVITY**0.5


def test_two_rivers_meet_on_dry_ground():
    class Plain(cases.Valley):
        def fields(self, x):
            return {"bed": 1 - 0.015 * x[0] + 0.3 * np.sin(x[1] / 9) * np.sin(x[0] / 13)}

    rivers = {"left": {"name": "discharge", "rate": 15}, "bottom": {"name": "discharge", "rate": 3}}
    water = {"name": "shallow-water", "manning": 0.03}
    totals = run(box(water, Plain(-0.5), [[0, 200], [0, 100]], [8, 4], {"name": "wall", **rivers}, 30)).totals
    assert totals.final["depth"] - totals.initial["depth"] == pytest.approx(18 * 30, rel=1e-12)


def test_data_that_look_up_a_raster_are_told_that_they_are_traced():
    class Raster(cases.Valley):
        def initial(self, x):
            return np.ones(200)[x[0].astype(int)], 0.0

    with pytest.raises(InputError, match="traced on symbols, which have no `astype`"):
        build_case(load_settings(box("shallow-water", Raster(), [[0, 100]], 4, "far-field", 1)))


@pytest.mark.parametrize(("degree", "elements"), [(1, [11, 9]), (2, [7, 6]), (3, [5, 4])])
def test_a_small_wave_over_a_rough_bed_loses_energy(degree, elements):
    class Rough(Problem):
        def fields(self, x):
            return {"bed": 5 * cases.bilinear(np.random.default_rng(1).standard_normal((25, 25)), x, 1000) - 20}

        def initial(self, x):
            return 1e-6 * np.cos(np.pi * x[0] / 1000) - self.fields(x)["bed"], 0.0, 0.0

    config = box("shallow-water", Rough(), [[0, 1000]] * 2, elements, "wall", 1e4)
    _, _, (depth, *discharge, bed) = coasts.final(config, {"scheme.degree": degree})
    assert np.mean(np.hypot(*discharge) ** 2 / depth / cases.GRAVITY + (depth + bed) ** 2) < 0.5e-12


def test_ponds_beside_an_outflow_take_nothing_from_dry_land():
    class Storm(cases.Valley):
        def fields(self, x):
            return {"bed": 10 * cases.bilinear(np.random.default_rng(2).standard_normal((9, 9)), x, 3000)}

        def initial(self, x):
            return 0.0, 0.0, 0.0

        def source(self, u, x, t):
            return where(t < 1000, 2e-4, 0.0), 0.0, 0.0

    config = box({"name": "shallow-water", "manning": 0.04}, Storm(), [[0, 3000]] * 2, 6, "outflow", 1000)
    volumes = [run(config, {"scheme.degree": 2, "time.end": end}).totals.final["depth"] for end in (1e3, 1e4, 3e4)]
    assert 0.2 * 3000**2 > volumes[0] > volumes[1] >= volumes[2]
