"""The 3-D examples at small sizes, and the shipped problems with a third axis."""

import numpy as np
import pytest

from lwmpi.config import build_case, load_settings
from tools.checks.three_dimensions import blast


def test_sedovs_blast_has_its_radius_and_symmetry_and_conserves(run):
    result = run("sedov-3d", 7)
    fronts, asymmetry, change = blast(result)
    assert fronts == pytest.approx([1] * 3, abs=1.1 / 7 / 2)  # half an element
    assert asymmetry < 1e-10
    assert change < 1e-12


def test_the_mhd_blast_is_symmetric_conserves_and_follows_the_field(run):
    result = run("mhd-blast", 6, **{"scheme.degree": 2, "time.end": 0.08})
    density = result.solution["density"]
    for image in (density.transpose(0, 2, 1, 3, 5, 4), np.flip(density, (0, 3)), np.flip(density)):
        np.testing.assert_allclose(image, density, atol=1e-10)
    assert result.totals.final | {"psi": 0} == pytest.approx(result.totals.initial, rel=1e-12, abs=1e-14)
    along, across = result.solution.at(0.1, [0.1, -0.1], 0.0)["velocity_x"]
    assert along > 1.2 * across > 0


@pytest.mark.parametrize("equation", [{"name": "euler"}, {"name": "relativistic", "eos": "ideal"}])
def test_a_tube_along_z_has_the_solution_of_one_along_x_with_its_shear_turned(equation):
    def exact(axis, left, right, dimension):
        sides = {"left.velocity": left, "right.velocity": right, "axis": axis}
        changes = {"mesh": {"domain": [[0, 1]] * dimension, "elements": 2}, "equation": equation}
        case = build_case(load_settings("sod", [changes, {f"problem.{key}": value for key, value in sides.items()}]))
        return np.array(case.exact([np.linspace(0, 1, 101)] * dimension, 0.2))

    density, along, across, pressure = exact("x", [0.1, 0.5], [-0.1, -0.25], 2)
    turned = [np.where(across > 0, a, b) * across for a, b in ((0.6, 0.0), (-0.8, -1.0))]
    found = exact("z", [0.3, -0.4, 0.1], [0.0, 0.25, -0.1], 3)
    np.testing.assert_allclose(found, [density, *turned, along, pressure], atol=1e-13)


@pytest.mark.parametrize(
    "name", ["vortex", "rotating-hump", "kelvin-helmholtz", "rayleigh-taylor", "double-mach", "orszag-tang"]
)
def test_plane_problems_are_the_same_all_along_z(name):
    flat = build_case(load_settings(name))
    changes = {"mesh": {"domain": [*flat.mesh.domain, (0, 1)], "elements": 2}}
    deep = build_case(load_settings(name, [changes, {"equation.gravity": [0, 1, 0]} if "rayleigh" in name else {}]))
    x = [np.random.default_rng(axis).uniform(*ends, 50) for axis, ends in enumerate(deep.mesh.domain)]
    expected = dict(zip(flat.equation.variables, flat.initial(x[:2]), strict=True))
    for variable, values in zip(deep.equation.variables, deep.initial(x), strict=True):
        np.testing.assert_allclose(values, expected.get(variable, 0.0), atol=1e-15)
    assert deep.mesh.periodic[2] == (name != "rotating-hump")


def test_the_jet_is_round():
    case = build_case(load_settings("jet", {"mesh": {"domain": [[0, 1], [-0.5, 0.5], [-0.5, 0.5]], "elements": 2}}))
    y, z = np.array([[0.049, 0, 0.035, 0.036], [0, -0.049, -0.035, 0.036]])
    assert case.problem.boundary((0 * y, y, z), 0.0)[0].tolist() == [5, 5, 5, 0.5]
