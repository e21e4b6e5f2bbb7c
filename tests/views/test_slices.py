"""Planes and lines through 3-D solutions, and how little of a large file they read."""

import copy
import os
import tracemalloc

import numpy as np
import pytest

import lwmpi
from lwmpi.mesh.mappings import Annulus
from lwmpi.mesh.mesh import Mesh
from lwmpi.solution import elements
from lwmpi.views.plots import sections

BOX = Mesh(((0, 2), (-1, 0.5), (1, 2)), (4, 3, 2), (False,) * 3)
PIPE = Mesh(((0.5, 1), (0, 2 * np.pi), (1, 2)), (2, 8, 2), (False, True, False), Annulus())


def slope(x, y, z):
    return 10 + 3 * x - 2 * y + z


@pytest.fixture
def gas(snapshot, monkeypatch):
    monkeypatch.setattr(sections, "PIXELS", 60)

    def make(mesh, density=slope):
        solution = lwmpi.load(snapshot(lambda *x: (density(*x), *[0.0] * len(x), 2.5), mesh, 3))
        solution.alpha[...] = 0.0
        return solution

    return make


@pytest.mark.parametrize("mesh", [BOX, PIPE], ids=["box", "pipe"])
@pytest.mark.parametrize(("plane", "axis", "at"), [("x=0.7", 0, 0.7), ("y=0", 1, 0.0), ("z=2", 2, 2.0), (None, 2, 1.5)])
def test_a_slice_has_the_values_of_its_plane(gas, mesh, plane, axis, at):
    axes = gas(mesh).plot(slice=plane, mesh=True).axes[0]
    cells = axes.collections[0]
    corners, values = cells.get_coordinates(), cells.get_array()
    x = list(np.moveaxis(corners[:-1, :-1] + corners[1:, 1:], -1, 0) / 2)
    x.insert(axis, np.full(values.shape, at))
    assert axes.get_xlabel() + axes.get_ylabel() == "$x$$y$$z$".replace(f"${'xyz'[axis]}$", "")
    assert np.abs(values - slope(*x)).max() < (1e-12 if mesh is BOX else 0.1)
    depth = 0.25 - np.abs(np.hypot(*x[:2]) - 0.75) if mesh is PIPE else np.ones(values.shape)
    assert np.array_equal(~np.ma.getmaskarray(values)[abs(depth) > 0.03], depth[abs(depth) > 0.03] > 0)


def test_a_slice_adds_no_overshoot_in_blended_elements(gas):
    solution = gas(BOX, lambda x, y, z: np.where(z < 1.25, 2.0, 1.0))
    assert solution.plot(slice="z=1.1").axes[0].collections[0].get_array().max() > 2.1
    solution.alpha[...] = 0.5
    assert solution.plot(slice="z=1.1").axes[0].collections[0].get_array().max() == pytest.approx(2)


@pytest.mark.parametrize(
    ("cut", "start", "way"),
    [
        ("y=0,z=1.2", (0, 0, 1.2), (1, 0, 0)),
        ("y=0, x=1", (1, 0, 0), (0, 0, 1)),
        ("0,0,1,0.8,0,1.6", (0, 0, 1), (0.8, 0, 0.6)),
    ],
)
def test_a_cut_has_the_values_of_its_line(gas, cut, start, way):
    positions, values = gas(BOX).plot("density", cut=cut).axes[0].lines[0].get_data()
    np.testing.assert_allclose(values, slope(*(np.array(start) + np.outer(positions, way)).T), rtol=1e-13)


@pytest.mark.parametrize("angle", [0, np.pi / 4])
def test_a_line_on_curved_faces_keeps_to_one_side(gas, angle):
    solution = gas(PIPE, lambda x, y, z: 1 + np.arange(32.0).reshape(2, 8, 2, 1, 1, 1) // 2 + 0 * x)
    radii = np.linspace(0.51, 0.99, 300)
    assert np.ptp(solution.at(radii * np.cos(angle), radii * np.sin(angle), 1.5)["density"]) < 1e-12


def test_a_cut_along_x_compares_runs_of_any_dimension(gas):
    others = [gas(Mesh(BOX.domain[:d], BOX.elements[:d], (False,) * d), lambda x, *_: 11 + 3 * x) for d in (1, 2)]
    for line in gas(BOX).plot("density", others=others, cut="y=0,z=1").axes[0].lines:
        np.testing.assert_allclose(line.get_ydata(), 11 + 3 * line.get_xdata(), rtol=1e-13)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slice": "z=5"}, "the slice z = 5 misses the domain"),
        ({"slice": "w=1"}, "a slice is x=NUMBER"),
        ({"cut": "y=0"}, "no line in 3-D"),
        ({"cut": "z=1"}, "a plane is a slice"),
        ({"cut": "y=0,y=1"}, "a cut is"),
        ({"cut": "y=0,z=1", "slice": "z=1"}, "not both"),
    ],
)
def test_a_place_that_cannot_be_drawn_is_explained(gas, options, message):
    with pytest.raises(lwmpi.InputError, match=message):
        gas(BOX).plot(**options)


@pytest.fixture
def large(snapshot, monkeypatch):
    """A file of 20 MB that counts as large."""
    monkeypatch.setattr(elements, "HELD_BYTES", 0)
    monkeypatch.setattr(elements, "PIECE_BYTES", 2**17)
    return snapshot(lambda *x: (slope(*x), 0, 0, 0, 2.5), Mesh(BOX.domain, (20,) * 3, BOX.periodic), 3)


def test_sampling_and_slicing_hold_little_of_a_large_file(large):
    x = np.random.default_rng(0).uniform(*np.transpose(BOX.domain), (500, 3)).T
    tracemalloc.start()
    solution = lwmpi.load(large)
    found = solution.at(*x)["density"]
    section = sections.flattened(solution, sections.Plane(0, 0.33))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(found, slope(*x), rtol=1e-13)
    assert section["pressure"] == pytest.approx(1)
    assert peak < large.stat().st_size / 8


def test_plots_and_exports_never_read_a_large_file_whole(large, monkeypatch):
    take = elements.Elements.take
    monkeypatch.setattr(elements.Elements, "whole", lambda self: pytest.fail("whole") if self._file else self._array)
    monkeypatch.setattr(
        elements.Elements, "take", lambda self, n: take(self, n) if len(n) < 800 else pytest.fail("much")
    )
    solution = lwmpi.load(large)
    assert solution.plot(log=True).axes[0].collections[0].get_array().max() == pytest.approx(19.5, abs=0.1)
    assert len(solution.plot(cut="x=1,y=0", log=True).axes) == 2
    assert solution.export().exists()


def test_a_large_solution_outlives_its_file_but_notices_a_change_to_it(large):
    kept, copied, spoiled = (
        lwmpi.load(large),
        copy.deepcopy(lwmpi.load(large)),
        large.with_name("snapshot_000000009.h5"),
    )
    spoiled.write_bytes(large.read_bytes())
    changing = lwmpi.load(spoiled)
    large.unlink()
    np.testing.assert_allclose(kept["density"], slope(kept.x, kept.y, kept.z), rtol=1e-13)
    assert np.array_equal(copied.conserved, kept.conserved)
    with spoiled.open("r+b") as file:
        file.seek(-8000, os.SEEK_END)
        file.write(b"other")
    os.utime(spoiled, (0, 0))
    with pytest.raises(lwmpi.InputError, match="written over"):
        changing.at(1, 0, 1.5)
    with pytest.raises(lwmpi.InputError, match="checksum"):
        lwmpi.load(spoiled)
