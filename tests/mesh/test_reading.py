"""Files that Gmsh 4.15 made from wedge.geo, files that are wrong, and files that are only untidy."""

import re
from contextlib import suppress
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lwmpi
from lwmpi.cli.main import main
from lwmpi.config import build_case, load_settings
from lwmpi.config.entry import match
from lwmpi.mesh.basis import gauss
from lwmpi.mesh.gmsh.assembly import assemble, read_mesh
from lwmpi.mesh.gmsh.cell_types import TYPES
from lwmpi.mesh.gmsh.reader import parse
from lwmpi.mesh.hilbert import along_curve
from tools.checks.mesh_writer import Block, write

HERE = Path(__file__).parent
WEDGES = sorted(HERE.glob("wedge_*.msh"))


def volume(mesh):
    points, weights = gauss(mesh.order + 2)
    return (mesh.points(mesh.box, mesh.order, points)[1] * reduce(np.multiply.outer, [weights] * mesh.dimension)).sum()


def config(path, boundaries="wall", **mesh):
    return {"equation": "euler", "problem": "wave", "mesh": {"file": path, **mesh}, "time": {"end": 1}} | (
        {"boundaries": boundaries} if boundaries else {}
    )


def text(nodes, cells):
    """Cells are Gmsh's type, and then nodes."""
    rows = [f"{i} {' '.join(map(str, [*node, 0][:3]))}" for i, node in enumerate(nodes, 1)]
    elements = [f"{i} {kind} 0 {' '.join(map(str, own))}" for i, (kind, *own) in enumerate(cells, 1)]
    parts = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", len(rows), *rows, "$EndNodes"]
    return "\n".join(map(str, [*parts, "$Elements", len(elements), *elements, "$EndElements", ""]))


@pytest.mark.parametrize("path", WEDGES, ids=lambda path: path.stem)
def test_each_format_gives_the_ring_and_joins_its_periodic_sides(path):
    mesh = read_mesh(path, (), (), match)
    assert (mesh.count, sorted(mesh.side_names)) == (12, ["7", "Inner Wall"])
    assert volume(mesh) == pytest.approx(0.75 * np.pi, abs=1e-5)
    assert np.abs(mesh.motions[1:]) == pytest.approx(np.array([[[0, 1, 0], [1, 0, 0]]] * 2), abs=1e-12)
    assert len(read_mesh(path, ["FIRST"], (), match).side_names) == 4


@pytest.mark.parametrize(("name", "count"), [("prisms", 24), ("prisms_incomplete", 24), ("tetrahedra", 48)])
def test_curved_solids_are_split_into_hexahedra(name, count):
    mesh = read_mesh(HERE / f"{name}.msh", (), (), match)
    assert (mesh.count, mesh.side_names) == (count, ("unnamed",))
    assert volume(mesh) == pytest.approx(0.75 * np.pi, abs=3e-4)


@pytest.mark.parametrize("name", ["wedge_22", "wedge_41"])
def test_an_untidy_file_reads_as_a_clean_one(name, tmp_path):
    clean = HERE / f"{name}.msh"
    (tmp_path / "a.msh").write_bytes(b"\xef\xbb\xbf\r\n \r\n" + clean.read_bytes().replace(b"\n", b"\r\n"))
    meshes = [
        build_case(load_settings(config(p, {"inner wall": "wall", 7: "given"}))).mesh
        for p in (clean, tmp_path / "a.msh")
    ]
    assert np.array_equal(meshes[0].cells.points, meshes[1].cells.points)
    assert meshes[0].side_names == meshes[1].side_names


SQUARES = [(0, 0), (1, 0), (1, 1), (0, 1), (2, 0), (2, 1)]
WRONG = {
    "inverted: .* at x = 1, y = 0.5": text([*SQUARES[:4], (0.5, 0), (0.5, 1)], [(3, 1, 2, 3, 4), (3, 2, 5, 6, 3)]),
    "inverted, folded or collapsed at x = 0.6.*, y = 0.17": text(
        [(0, 0), (1, 0), (0.3, 0.3), (0, 1)], [(3, 1, 2, 3, 4)]
    ),
    r"near x = (0\.9|1\.0).*hanging node": text(
        [*SQUARES, (1, 0.5), (2, 0.5)], [(3, 1, 2, 3, 4), (3, 2, 5, 8, 7), (3, 7, 8, 6, 3)]
    ),
    "more than two elements": text([*SQUARES, (3, 0), (3, 1)], [(3, 1, 2, 3, 4), (3, 2, 5, 6, 3), (3, 2, 7, 8, 3)]),
    "a pyramid at x = 0.5, y = 0.5, z = 0.2": text([*SQUARES[:4], (0.5, 0.5, 1)], [(7, 1, 2, 3, 4, 5)]),
    "not flat in z: the node at x = 0, y = 1, z = 0.1": text([*SQUARES[:3], (0, 1, 0.1)], [(3, 1, 2, 3, 4)]),
    "no 2-D or 3-D cells": text(SQUARES, [(1, 1, 2)]),
    "the node 9, which is not": text(SQUARES, [(3, 1, 2, 3, 9)]),
    "cut short in its section .Elements": text(SQUARES, [(3, 1, 2, 3, 4)])[:-20],
    "promises 6,000,000,000 nodes": text(SQUARES, []).replace("Nodes\n6", "Nodes\n6000000000"),
    "no Gmsh mesh": (HERE / "wedge.geo").read_text(),
    "version 4.0": text(SQUARES, []).replace("2.2", "4.0"),
}


@pytest.mark.parametrize("message", WRONG)
def test_a_wrong_file_is_refused_with_the_place(message, tmp_path, capsys):
    (tmp_path / "a.msh").write_text(WRONG[message])
    assert main(["run", "sod", f"mesh.file={tmp_path / 'a.msh'}", "boundaries=wall", "--dry-run"]) == 2
    assert re.search(message, capsys.readouterr().err)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {
                "boundaries": None,
                "problem": {"name": "regions", "background": {"density": 1, "velocity": 0, "pressure": 1}},
            },
            'no condition for the side "left"',
        ),
        ({"boundaries": {"name": "wall", "inlet": "given"}}, 'no side "inlet". .*: left, right, bottom, top'),
        ({"boundaries": {"left": "wall", "right": "wall", "top": "wall"}}, 'no condition for the side "bottom"'),
        ({"boundaries": "periodic"}, "mesh.periodic"),
        ({"mesh.periodic": ["left", "outlet"]}, 'no side "outlet". It has: left, right, bottom, top'),
        ({"mesh.periodic": ["left", "right"]}, "do not match .* the node at x = 0, y = "),
        ({"mesh.periodic": ["left", "top"]}, "have 3 and 2 faces"),
        ({"mesh.elements": 8}, "mesh.refine"),
        ({"mesh.file": "nowhere.msh"}, "cannot read"),
    ],
)
def test_settings_that_do_not_fit_the_file_are_refused(changes, message, tmp_path):
    path = write(tmp_path / "a.msh", Block(lambda s, t: (s, t + 0.2 * s * t * (1 - t)), (2, 3)))
    with pytest.raises(lwmpi.InputError, match=message):
        load_settings(config(path, None if "boundaries" in changes else "wall"), changes)


def warnings(*given):
    return "".join(build_case(load_settings(*given)).warnings)


def square(x0, sides=("a", "b", "c", "c")):
    return Block(lambda s, t: (x0 + s, t), (2, 2), sides)


def test_parts_that_are_not_joined_get_a_warning(tmp_path):
    overlapping = write(tmp_path / "a.msh", square(0), square(0.3), square(3))
    assert "falls into 3 parts" in warnings(config(overlapping))
    nodes = [*SQUARES, (0, 2), (1, 2), (2, 2), (1, 0)]
    slit = text(nodes, [(3, 1, 2, 3, 4), (3, 10, 5, 6, 3), (3, 4, 3, 8, 7), (3, 3, 6, 9, 8), (1, 2, 3), (1, 10, 3)])
    (tmp_path / "b.msh").write_text(re.sub(r"(?m)^([56] 1) 0", r"\1 2 7 7", slit))
    assert "touch at x = 1, y = 0.5" in warnings(config(tmp_path / "b.msh"))
    assert not warnings(config(tmp_path / "b.msh", {"name": "wall", 7: "wall"}))


def test_a_files_own_periodic_sides_are_shown_and_may_be_confirmed(capsys):
    assert 'joins "first" and "last"' in warnings(config(WEDGES[0]))
    assert not warnings(config(WEDGES[0], {"name": "wall", "first": "periodic", "last": "periodic"}))
    assert main(["run", "vortex", f"mesh.file={WEDGES[0]}", "boundaries=wall", "--dry-run"]) == 0
    assert "7 (wall), first (periodic), last (periodic)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("equation", "problem", "message"),
    [
        ("euler", "wave", "^$"),
        ("euler-gravity", "wave", "the source of momentum_x does not turn"),
        ({"name": "advection", "velocity": [1, 0]}, "wave", "the flux of u does not turn"),
    ],
)
def test_an_equation_must_turn_with_periodic_sides(equation, problem, message):
    changes = {"equation": equation, "problem": problem}
    assert re.search(message, warnings(config(WEDGES[0], {"inner wall": "given", 7: "given"}) | changes))


def test_half_a_ring_is_joined_by_a_turn_and_not_by_a_shift(tmp_path):
    ring = Block(lambda s, t: ((1 + s) * np.cos(np.pi * t), (1 + s) * np.sin(np.pi * t)), (2, 6))
    mesh = read_mesh(write(tmp_path / "a.msh", ring), (), [("bottom", "top")], match)
    assert mesh.motions[1] == pytest.approx(-np.eye(2, 3), abs=1e-12)


def test_a_force_needs_all_the_faces_of_its_group(tmp_path):
    cells = [(3, 1, 2, 3, 4), (3, 2, 5, 6, 3), (1, 1, 2), (1, 2, 5), (1, 1, 2), (1, 2, 3)]
    groups = dict(zip("3456", "7789", strict=True))
    content = re.sub(r"(?m)^([3-6]) 1 0 (?=. .$)(?!. 0)", lambda m: f"{m[1]} 1 1 {groups[m[1]]} ", text(SQUARES, cells))
    (tmp_path / "a.msh").write_text(content)
    assert build_case(load_settings(config(tmp_path / "a.msh"), {"output.forces": "8"})).forces == ("8",)
    for changes, message in (
        ({"output.forces": "7"}, '"7" shares faces with "8"'),
        ({"output.forces": "9"}, '"9" lies inside'),
        ({"boundaries.9": "outflow"}, '"9" has faces inside the mesh'),
    ):
        with pytest.raises(lwmpi.InputError, match=message):
            build_case(load_settings(config(tmp_path / "a.msh"), changes))


@pytest.mark.parametrize("kind", [k for k in TYPES.values() if 2 <= k.order <= 5])
def test_every_curved_cell_holds_a_quadratic_shape(kind):
    def shape(points):
        return (1 + points @ [0.3, -0.5, 0.7][: kind.dimension]) ** 2

    points = np.random.default_rng(0).random((5, kind.dimension)) / 3
    assert kind.weights(points) @ shape(kind.nodes) == pytest.approx(shape(points), abs=1e-9)


@settings(max_examples=400)
@given(
    st.sampled_from(WEDGES),
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 4),
            st.sampled_from([b"", b"9", b"-", b" ", b"\n", b"\xff", b"\0", b"e9", b"99999999999"]),
        ),
        min_size=1,
        max_size=3,
    ),
)
def test_damage_is_refused_or_leaves_a_mesh(path, edits):
    content = path.read_bytes()
    for share, removed, added in edits:
        at = int(share * len(content))
        content = content[:at] + added + content[at + removed :]
    with suppress(lwmpi.InputError), np.errstate(all="ignore"):
        mesh = assemble(parse(content), (), (), match)
        inner = mesh.cells.beyond >= 0
        assert np.array_equal(np.bincount(mesh.cells.beyond[inner], minlength=mesh.count), inner.sum(axis=1))


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_curve_steps_from_neighbour_to_neighbour(dimension):
    points = np.indices([8] * dimension).reshape(dimension, -1).T.astype(float)
    assert (np.abs(np.diff(points[along_curve(points)], axis=0)).sum(axis=1) == 1).all()


@given(st.integers(0, 1000), st.integers(2, 3), st.integers(0, 2))
@settings(max_examples=15)
def test_refined_neighbours_touch_and_points_are_found(tmp_path_factory, seed, dimension, refine):
    def bent(*x):
        return [a + 0.1 * np.sin(2 * x[i - 1]) for i, a in enumerate(x)]

    path = write(tmp_path_factory.mktemp("mesh") / "a.msh", Block(bent, (3, 2, 2)[:dimension]), order=2, seed=seed)
    mesh = build_case(load_settings(config(path, refine=refine))).mesh
    (numbers,), middle = mesh.box.indices(), np.array([0.5])
    grids = [
        [np.array([float(face % 2)]) if a == face // 2 else middle for a in range(dimension)]
        for face in range(2 * dimension)
    ]
    centres = np.array([mesh.shapes([numbers], 2).coordinates(grid) for grid in grids]).reshape(
        len(grids), dimension, -1
    )
    for face in range(2 * dimension):
        beyond, turns = mesh.neighbours(numbers, face)
        inner = beyond >= 0
        assert centres[turns[inner] // 8, :, beyond[inner]] == pytest.approx(centres[face].T[inner], abs=1e-13)
    x = [each.ravel() for each in mesh.coordinates([numbers], 2, np.array([0.3]))]
    (found,), reference, inside = mesh.locate(x, 2)
    assert inside.all()
    assert np.array_equal(found, numbers)
    assert np.array(reference) == pytest.approx(0.3)
    assert not mesh.locate([2.0] * dimension, 2)[2]
