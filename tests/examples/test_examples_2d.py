"""The 2-D examples at small sizes, each against an exact solution, a symmetry or a balance."""

import numpy as np
import pytest

from lwmpi.config import build_case, load_settings
from lwmpi.problems.riemann import Riemann


def grid(solution, name):
    """[node y, node x] over the whole mesh."""
    values = solution[name].transpose(0, 2, 1, 3)
    return values.reshape(values.shape[0] * values.shape[1], -1)


def difference(a, b):
    return np.abs(a - b).sum() / np.abs(a).sum()


def assert_conserves(result, *names):
    for name in names:
        assert result.totals.final[name] == pytest.approx(result.totals.initial[name], rel=1e-12)


def test_the_vortex_has_the_error_that_its_authors_publish(run):
    # From Babbar, Churavy and Ranocha's data for arXiv 2506.11719.
    result = run("vortex", [20, 20])
    assert result.steps == 47
    assert result.errors["density"].l2 == pytest.approx(1.198842760654e-04, rel=1e-6)


@pytest.mark.parametrize(
    ("example", "variable", "elements", "end"),
    [("vortex-wavy", "density", 24, 0.5), ("alfven-wave", "magnetic_z", 6, 0.3), ("rotating-hump", "u", 16, 0.2)],
)
def test_smooth_examples_converge_at_fourth_order(run, example, variable, elements, end):
    coarse, fine = (run(example, [n, n], **{"time.end": end}).errors[variable].l2 for n in (elements, 2 * elements))
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.3)


def test_sod_along_x_and_along_y_agree(run):
    square = {"mesh.domain": [[0, 1], [0, 1]]}
    along_x, along_y = run("sod", [40, 3], **square), run("sod", [3, 40], **square, **{"problem.axis": "y"})
    for first, second in (("density", "density"), ("momentum_x", "momentum_y"), ("energy", "energy")):
        np.testing.assert_allclose(grid(along_x.solution, first), grid(along_y.solution, second).T, atol=1e-10, rtol=0)
    assert along_y.errors["density"].relative_l1 < 0.012


@pytest.mark.parametrize("example", ["quadrants", "relativistic-quadrants"])
def test_quadrants_are_symmetric_and_have_the_exact_shock_on_their_top_edge(run, example):
    # Later on, the slip lines amplify rounding errors by anything from 1e5 to 1e10, depending on the mesh.
    density = grid(run(example, [10, 10], **{"time.end": 0.1}).solution, "density")
    assert difference(density, density.T) < 1e-11
    case = build_case(load_settings(example))
    edge = Riemann(case.problem.regions[0].state, case.problem.background).on(case.equation, case.mesh)
    solution = run(example, [200, 1], **{"mesh.domain": [[0, 1], [0.9, 1]]}).solution
    x = np.linspace(0, 1, 1001)
    exact, computed = edge.exact((x,), solution.time)[0], solution.at(x, 0.99 + 0 * x)["density"]
    shock = np.flatnonzero(exact > exact[-1])[-1]
    assert x[computed > (exact[shock] + exact[-1]) / 2].max() == pytest.approx(x[shock], abs=0.015)


def test_no_disturbance_grows_where_subsonic_gas_meets_an_open_side(run):
    solution = run("quadrants", [40, 40]).solution
    x = np.linspace(0.02, 0.8, 100)
    np.testing.assert_allclose(solution.at(x, 0.99 + 0 * x)["density"], 1, atol=0.03)


def test_sedov_is_round_and_reaches_radius_one(run):
    result = run("sedov", [16, 16])
    radii = np.linspace(0.5, 1.1, 601)
    for angle in (0.05, 0.4, np.pi / 4, 1.3):
        density = result.solution.at(radii * np.cos(angle), radii * np.sin(angle))["density"]
        assert radii[density > 2].max() == pytest.approx(1, abs=0.03)
    assert result.totals.initial["energy"] == pytest.approx(0.244816, rel=1e-10)
    assert_conserves(run("sedov", [16, 16], **{"time.end": 0.01}), "density", "energy")


def test_the_incident_shock_of_double_mach_keeps_its_exact_place_behind_the_mach_stem(run):
    solution = run("double-mach", [48, 12]).solution
    x = np.linspace(0, 4, 2001)
    stem, incident = (x[solution.at(x, y + 0 * x)["density"] > 4.7].max() for y in (0.01, 0.8))
    assert incident == pytest.approx(1 / 6 + 4.8 / np.sqrt(3), abs=0.02)
    assert 1 / 6 + 4 / np.sqrt(3) + 0.2 < stem < incident


def test_the_jet_is_symmetric_and_brings_in_the_mass_of_its_beam(run):
    result = run("jet", [20, 20], **{"time.end": 2e-4})
    density = grid(result.solution, "density")
    assert difference(density, density[::-1]) < 1e-6
    gain = result.totals.final["density"] - result.totals.initial["density"]
    assert gain == pytest.approx(5 * 800 * 0.1 * 2e-4, rel=0.05)


def test_kelvin_helmholtz_conserves_and_repeats_with_its_perturbation(run):
    result = run("kelvin-helmholtz", [12, 12], **{"time.end": 1.5})
    assert_conserves(result, "density", "momentum_x", "energy")
    left, right = np.split(grid(result.solution, "density"), 2, axis=1)
    assert difference(left, right) < 1e-9


def test_rayleigh_taylor_is_symmetric_and_its_heavy_gas_falls_in_the_middle(run):
    solution = run("rayleigh-taylor", [6, 24], **{"time.end": 1.2}).solution
    density = grid(solution, "density")
    assert difference(density, density[:, ::-1]) < 1e-9
    assert solution.at(0.125, 0.55)["density"] > 1.5 > solution.at(0.01, 0.45)["density"]


def test_orszag_tang_conserves_and_keeps_its_half_turn_symmetry(run):
    result = run("orszag-tang", [12, 12])
    assert_conserves(result, "density", "energy")
    density = grid(result.solution, "density")
    assert difference(density, density[::-1, ::-1]) < 1e-9


def test_the_cylinder_has_its_shock_standing_off_and_the_pitot_pressure_on_its_nose(run):
    solution = run("cylinder", [18, 16], **{"time.end": 15.0}).solution
    x = np.linspace(-3, -1.001, 2000)
    pressure = solution.at(x, 0 * x)["pressure"]
    # A normal shock at Mach 3 raises the pressure to 10.33, and Rayleigh's pitot formula gives 12.06.
    assert -1 - x[pressure > (1 + 10.33) / 2].min() == pytest.approx(0.70, rel=0.04)
    assert pressure[-1] == pytest.approx(12.06, rel=0.02)


def test_the_cavity_reaches_ghias_steady_state(run):
    """The extremes on the two centre lines at Re = 100, from Ghia, Ghia and Shin (1982)."""
    result = run("cavity", 4, **{"equation.viscosity": 0.01, "time.steady": 1e-5})
    assert "steady" in result.reason
    assert result.solution.at(0.5, 0.4531)["velocity_x"] == pytest.approx(-0.2109, abs=0.02)
    assert result.solution.at([0.2344, 0.8047], 0.5)["velocity_y"] == pytest.approx([0.1753, -0.2453], abs=0.02)


def test_the_forward_step_has_the_pitot_pressure_and_a_bow_shock_in_its_place(run):
    """Woodward and Colella (1984) have the shock on the floor near x = 0.3 at the end."""
    solution = run("forward-step", **{"mesh.refine": 1}).solution
    assert solution.at(0.58, 0.02)["pressure"] == pytest.approx(12.06, rel=0.03)
    before, behind = solution.at([0.22, 0.38], 0.02)["density"]
    assert before == pytest.approx(1.4, rel=0.02)
    assert behind > 5


@pytest.mark.long
def test_the_airfoil_has_the_lift_of_theory_and_no_drag(run):
    result = run("airfoil", **{"time.steady": 1e-6})
    *_, along, across, _ = np.loadtxt(result.directory / "history.csv", delimiter=",", skiprows=1)[-1]
    force = 2 * complex(along, across) * np.exp(-1j * np.radians(1.25))
    # A thin aerofoil's 2πα, with a thickness of 12% by Joukowski's rule, and Prandtl and Glauert's for the Mach number.
    assert force.imag == pytest.approx(2 * np.pi * np.radians(1.25) * (1 + 0.77 * 0.12) / 0.75**0.5, rel=0.03)
    assert abs(force.real) < 0.01 * force.imag
