import subprocess
import sys

import numpy as np
import pytest

import lwmpi
from lwmpi.mesh.mappings import Annulus, Wavy
from lwmpi.mesh.mesh import Mesh

BOX = Mesh(((0.0, 2.0), (-1.0, 0.5)), (5, 3), (False, False))
RING = Mesh(((1.0, 2.0), (0.0, 2 * np.pi)), (4, 24), (False, True), Annulus())


def cubic(x, y):
    return 3 + x**3 * y / 10, x * y**2, y**3 - x, 20 + x * y


def plane(x, y):
    return 5 + x - y, x, y, 30 + x


def test_arrays_have_y_before_x(snapshot):
    solution = lwmpi.load(snapshot(cubic, BOX, 3))
    assert solution.conserved.shape == (3, 5, 4, 4, 4)
    assert (np.diff(solution.x, axis=1) > 0).all() and (np.diff(solution.x, axis=3) > 0).all()
    assert (np.diff(solution.y, axis=0) > 0).all() and (np.diff(solution.y, axis=2) > 0).all()
    np.testing.assert_array_equal(solution["momentum_y"], cubic(solution.x, solution.y)[2])


def test_weights_integrate_a_polynomial_exactly(snapshot):
    solution = lwmpi.load(snapshot(cubic, BOX, 3))
    assert solution.weights.sum() == pytest.approx(3.0, rel=1e-14)
    assert (solution.weights * solution["density"]).sum() == pytest.approx(9 + 4 * -0.375 / 10, rel=1e-14)


def test_weights_sum_to_a_rings_area(snapshot):
    assert lwmpi.load(snapshot(plane, RING, 5)).weights.sum() == pytest.approx(3 * np.pi, rel=1e-12)


def test_at_gives_the_polynomial_anywhere_with_faces_and_corners(snapshot):
    x, y = np.linspace(0, 2, 101), np.linspace(-1, 0.5, 61)[:, None]
    found = lwmpi.load(snapshot(cubic, BOX, 3)).at(x, y)
    rho, m_x, m_y, energy = cubic(x, y)
    np.testing.assert_allclose(found["velocity_x"], m_x / rho, atol=1e-13)
    np.testing.assert_allclose(found["pressure"], 0.4 * (energy - (m_x**2 + m_y**2) / (2 * rho)), rtol=1e-13)


@pytest.mark.parametrize("mesh", [RING, Mesh(((-2.0, 2.0), (-2.0, 2.0)), (6, 5), (True, True), Wavy(0.08))])
def test_at_gives_a_plane_exactly_on_a_curved_mesh(snapshot, mesh):
    radius, angle = np.random.default_rng(0).uniform([1.01, 0], [1.99, 2 * np.pi], (200, 2)).T
    x, y = radius * np.cos(angle), radius * np.sin(angle)
    np.testing.assert_allclose(lwmpi.load(snapshot(plane, mesh, 3)).at(x, y)["density"], 5 + x - y, rtol=1e-10)


def test_sample_gives_values_with_their_places(snapshot):
    grid = lwmpi.load(snapshot(plane, RING, 2)).sample([0, 0.3, 1])
    assert grid.x.shape == (24, 4, 3, 3)
    np.testing.assert_allclose(grid["density"], 5 + grid.x - grid.y, rtol=1e-14)


def test_one_dimension_drops_y(snapshot):
    solution = lwmpi.load(snapshot(lambda x: (2 + x**2, x, 9), Mesh(((0.0, 1.0),), (7,), (False,)), 2))
    assert (solution.conserved.shape, solution.y) == ((7, 3, 3), None)
    assert float(solution.at(0.5)["velocity_x"]) == pytest.approx(0.5 / 2.25, rel=1e-14)
    assert solution.at([])["density"].shape == (0,)


def test_mistakes_are_named(snapshot):
    solution = lwmpi.load(snapshot(plane, RING, 2))
    with pytest.raises(KeyError, match='Did you mean "pressure"'):
        solution["presure"]
    with pytest.raises(lwmpi.InputError, match=r"\(0.1, 0.2\) is outside"):
        solution.at([1.5, 0.1], 0.2)
    with pytest.raises(lwmpi.InputError, match=r"at\(x, y\)"):
        solution.at(1.5)


def test_a_directory_stands_for_its_newest_state(snapshot, tmp_path):
    with pytest.raises(lwmpi.InputError, match="holds no snapshot"):
        lwmpi.load(tmp_path)
    with pytest.raises(lwmpi.InputError, match="No such file"):
        lwmpi.load(tmp_path / "absent")
    newest = [snapshot(plane, BOX, 1) for _ in range(3)][-1]
    assert lwmpi.load(tmp_path).path == newest


def test_load_needs_no_mpi_no_compiler_and_no_equation(snapshot):
    script = (
        "import sys, lwmpi; print(lwmpi.load(sys.argv[1]).at(1.5, 0)['pressure']);"
        "assert not {'mpi4py', 'llvmlite', 'lwmpi.equations.euler'} & set(sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, snapshot(plane, RING, 3)], text=True)
    assert float(printed) == pytest.approx(0.4 * (31.5 - 1.5**2 / 13), rel=1e-10)
