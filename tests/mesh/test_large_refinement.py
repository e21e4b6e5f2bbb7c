"""What is worked out without visiting a mesh's elements, against doing so."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lwmpi.config.entry import match
from lwmpi.mesh.gmsh.assembly import read_mesh
from lwmpi.mesh.mesh import Mesh
from lwmpi.mesh.orientations import face_point, face_points, their_point, their_points
from lwmpi.parallel import cuts
from lwmpi.parallel.subdomain import Subdomain

FILES = [read_mesh(Path(__file__).parent / f"{name}.msh", (), (), match) for name in ("wedge_41", "tetrahedra")]


def counted(mesh, ranks):
    owners, numbers = Subdomain(mesh, ranks, 0).owners, np.arange(mesh.box.size)
    beyond = np.array([mesh.neighbours(numbers, face)[0] for face in range(2 * mesh.dimension)])
    own, other = np.broadcast_arrays(owners(numbers), owners(np.where(beyond < 0, numbers, beyond)))
    return len(set(zip(own[own != other], other[own != other], strict=True))), (own != other).sum()


@given(st.sampled_from(FILES), st.integers(0, 2), st.floats(0, 1))
def test_the_cuts_of_a_file_are_those_counted_face_by_face(mesh, refine, share):
    mesh = replace(mesh, divisions=2**refine)
    ranks = round(mesh.box.size**share)
    assert cuts.cuts(mesh, ranks) == counted(mesh, ranks)


@pytest.mark.parametrize(("elements", "ranks"), [((5, 4), 7), ((1, 9, 5), 11), ((6, 5, 4), 13), ((3, 2, 6), 31)])
@pytest.mark.parametrize("periodic", [False, True])
def test_so_are_those_of_a_box_that_no_grid_fits(elements, ranks, periodic):
    mesh = Mesh(((0, 1),) * len(elements), elements, (periodic,) * len(elements))
    assert cuts.cuts(mesh, ranks) == counted(mesh, ranks)


def test_a_sample_of_the_faces_between_cells_is_close(monkeypatch):
    mesh = replace(FILES[0], divisions=128)
    monkeypatch.setattr(cuts, "MOST_FACES", 48 * 32)
    assert cuts.cuts(mesh, 37) == pytest.approx(counted(mesh, 37), rel=0.03)


@pytest.mark.parametrize("dimension", [2, 3])
def test_single_points_of_a_face_are_those_of_the_tables(dimension):
    for table, single in ((face_points, face_point), (their_points, their_point)):
        expected = table(5, dimension)
        assert np.array_equal(single(5, *np.indices(expected.shape)), expected)


@pytest.mark.parametrize(("mesh", "refine"), [(FILES[0], 12), (FILES[1], 8)])
def test_points_are_found_among_hundreds_of_millions_of_elements(mesh, refine):
    mesh = replace(mesh, divisions=2**refine)
    (numbers,) = mesh.some(25)
    (found,), reference, inside = mesh.locate([x.ravel() for x in mesh.coordinates([numbers], 2, np.array([0.3]))], 2)
    assert inside.all()
    assert np.array_equal(found, numbers)
    assert np.array(reference) == pytest.approx(0.3)
