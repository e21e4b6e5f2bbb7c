"""Periodic transforms, groups inside the mesh, names and pieces as Gmsh 4.15 writes them; and runs across a change."""

import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml

import lwmpi
from lwmpi.cli.main import main
from lwmpi.config import build_case, load_settings
from lwmpi.config.entry import match
from lwmpi.mesh.gmsh.assembly import read_mesh
from lwmpi.simulation import starting_point

HERE = Path(__file__).parent
NAMES = ("left", "right", "bottom", "top", "plate")
WINDOWS = ("Einlaß", "Wand_ü", "Wand_ö", "€", "plate")
SOUND = {
    "equation": "acoustics",
    "problem": {"name": "regions", "background": {"pressure": 1, "velocity": 0.5}},
    "boundaries": "wall",
    "scheme": {"method": "fv"},
    "time": {"end": 100, "max_steps": 2},
    "output": {"directory": "first"},
}


def grid(path, names=NAMES, groups=(1, 2, 3, 4), plate=None, rows=(0,), moved=(), shift=0, encoding="utf-8"):
    """4 × 2 squares of side 1. The faces at x = 2 in these `rows` are in the group `plate`."""
    places = {(i, j): np.add((i + shift, j), dict(moved).get((i, j), 0)) for j in range(3) for i in range(5)}
    number = {node: n for n, node in enumerate(places, 1)}
    cells = [(1, groups[end], (4 * end, j), (4 * end, j + 1)) for end in (0, 1) for j in range(2)]
    cells += [(1, groups[2 + end], (i, 2 * end), (i + 1, 2 * end)) for end in (0, 1) for i in range(4)]
    cells += [(1, plate, (2, j), (2, j + 1)) for j in rows if plate]
    cells += [(3, 9, (i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)) for j in range(2) for i in range(4)]
    parts = {
        "PhysicalNames": [f'1 {n} "{name}"' for n, name in enumerate(names, 1)],
        "Nodes": [f"{number[node]} {x:.17g} {y:.17g} 0" for node, (x, y) in places.items()],
        "Elements": [
            f"{n} {kind} 2 {group} {group} {' '.join(str(number[node]) for node in nodes)}"
            for n, (kind, group, *nodes) in enumerate(cells, 1)
        ],
    }
    lines = [line for name, body in parts.items() for line in (f"${name}", str(len(body)), *body, f"$End{name}")]
    Path(path).write_text("\n".join(["$MeshFormat", "2.2 0 8", "$EndMeshFormat", *lines, ""]), encoding=encoding)
    return Path(path)


def run(path, changes=None, **options):
    return lwmpi.run(SOUND | {"mesh": {"file": str(path)}}, changes, **options)


def warnings(path, changes=None):
    return " ".join(build_case(load_settings(SOUND | {"mesh": {"file": str(path)}}, changes)).warnings)


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["sector_22", "sector_41", "sector_41_bare"])
def test_a_transform_without_pairs_joins_what_naming_the_pair_joins(name):
    mesh = read_mesh(HERE / f"{name}.msh", (), (), match)
    paired = read_mesh(HERE / "sector_41.msh", (), [("first", "last")], match)
    assert np.array_equal(mesh.cells.beyond, paired.cells.beyond)
    assert mesh.cells.points == pytest.approx(paired.cells.points, abs=1e-11)
    assert (mesh.cells.beyond < 0).sum() == 4 * 4
    assert np.trace(mesh.motions[1][:, :3]) == pytest.approx(1 + 2 * np.cos(np.pi / 3))


def test_a_cut_between_partitions_is_not_taken_for_the_surface_with_its_volumes_number():
    mesh = read_mesh(HERE / "brick_41_parts.msh", (), (), match)
    assert (mesh.count, mesh.side_names, mesh.periodic) == (27, (), (True, True, True))


def linked(path, matrix, entities="2 1"):
    transform = " ".join(map(str, np.ravel([*matrix, [0, 0, 1, 0], [0, 0, 0, 1]])))
    path.write_text(f"{path.read_text()}$Periodic\n1\n1 {entities}\nAffine {transform}\n0\n$EndPeriodic\n")
    return path


@pytest.mark.parametrize("entities", ["2 1", "2 77", "78 77"])
def test_a_shift_finds_its_faces_with_or_without_its_entities(entities):
    mesh = read_mesh(linked(grid("a.msh"), [[1, 0, 0, 4], [0, 1, 0, 0]], entities), (), (), match)
    assert (mesh.side_names, mesh.periodic) == (("bottom", "top"), (True, False))


def test_a_transform_yields_to_named_sides_and_neither_mirrors_nor_hides_a_mismatch():
    shift, mirror = [[1, 0, 0, 4], [0, 1, 0, 0]], [[-1, 0, 0, 4], [0, 1, 0, 0]]
    assert read_mesh(linked(grid("a.msh"), mirror), (), (), match).side_names == NAMES[:4]
    uneven = linked(grid("a.msh", moved={(4, 1): (0, 0.2)}), shift)
    assert read_mesh(uneven, ["left"], (), match).side_names == NAMES[:4]
    with pytest.raises(lwmpi.InputError, match="the node at x = 0, y = 1 has no partner"):
        read_mesh(uneven, (), (), match)


def test_a_transform_is_not_dropped_in_silence_for_a_group_with_other_faces():
    path = linked(grid("a.msh", groups=(1, 2, 2, 4)), [[1, 0, 0, 4], [0, 1, 0, 0]], "78 77")
    assert re.search(r'Periodic is not used at x = 4, y = [01]\.5, as the group "right" has other', warnings(path))
    assert not warnings(path, {"boundaries.right": "wall"})


@pytest.mark.parametrize(("plate", "named"), [(5, "plate"), (3, "bottom")])
def test_a_wall_across_the_mesh_gives_each_half_the_solution_of_a_box(plate, named):
    changes = {"scheme": {"method": "lwfr", "degree": 2}, "time": {"end": 0.5, "max_steps": 999, "max_dt": 0.01}}
    result = run(grid("a.msh", plate=plate, rows=(0, 1)), changes | {f"boundaries.{named}": "wall", "mesh.refine": 1})
    box = SOUND | {"mesh": {"domain": [[0, 2], [0, 2]], "elements": 4}}
    x = np.linspace(0.1, 1.9, 6)
    found = [result.solution.at(x + start, x)["pressure"] for start in (0, 2)]
    half = lwmpi.run(box, changes | {"output.directory": "half"}).solution.at(x, x)["pressure"]
    assert np.ptp(half) > 0.5
    assert np.array(found) == pytest.approx(np.array([half, half]), abs=1e-12)
    assert "inside the mesh" not in " ".join(result.warnings)


def test_inner_faces_are_never_passed_or_closed_in_silence():
    assert re.search('passes through the group "plate" .* x = 2, y = 0.5', warnings(grid("a.msh", plate=5)))
    assert re.search('"bottom" has faces inside .* x = 2, y = 0.5, which are a thin', warnings(grid("a.msh", plate=3)))
    with pytest.raises(lwmpi.InputError, match=r'"left" has faces inside the mesh, as at x = 2, y = 0\.5'):
        warnings(grid("a.msh", plate=1), {"boundaries.left": "far-field"})


def test_a_line_that_is_not_embedded_is_noticed():
    path = grid("a.msh", plate=3)
    path.write_text(path.read_text().replace("1 2 3 3 3 8\n", "1 2 3 3 2 8\n"))
    assert '"bottom" has no effect at x = 1.5, y = 0.5' in warnings(path)


def test_names_in_windows_1252_stay_distinct_and_such_a_run_resumes():
    assert list(run(grid("a.msh", WINDOWS, encoding="cp1252")).solution.settings["boundaries"]) == list(WINDOWS[:4])
    assert lwmpi.run("first", {"time.max_steps": 3}, resume=True).resumed_from == 2


@pytest.mark.parametrize("name", ["wedge_22", "wedge_41", "sector_22"])
@pytest.mark.parametrize(("end", "encoding"), [("\r", "utf-8"), ("\r\r\n", "utf-8"), ("\r\n", "utf-16")])
def test_line_ends_and_utf_16_change_nothing(name, end, encoding):
    Path("a.msh").write_bytes((HERE / f"{name}.msh").read_text().replace("\n", end).encode(encoding))
    clean, found = (read_mesh(path, (), (), match) for path in (HERE / f"{name}.msh", Path("a.msh")))
    assert (found.side_names, found.digest) == (clean.side_names, clean.digest)
    assert np.array_equal(found.cells.points, clean.cells.points)


@pytest.mark.parametrize("name", ["channel_22_piece", "channel_41_piece", "brick_22_piece"])
def test_one_piece_of_a_partition_is_refused(name):
    with pytest.raises(lwmpi.InputError, match=r"one piece of a partitioned mesh.*PartitionSplitMeshFiles"):
        warnings(HERE / f"{name}.msh")


def test_groups_that_save_all_has_emptied_are_explained():
    path = HERE / "channel_22_save_all.msh"
    assert "Mesh.SaveAll" in warnings(path)
    for changes in ({"boundaries.inlet": "given"}, {"mesh.periodic": ["inlet", "outlet"]}, {"boundaries": None}):
        with pytest.raises(lwmpi.InputError, match=r"Mesh\.SaveAll"):
            warnings(path, changes)


def from_version_0_2(name):
    """Each is of SOUND after its two steps, as that version read the mesh."""
    Path("first").mkdir()
    return shutil.copy(HERE / f"version_0_2_{name}.h5", "first/checkpoint_000000002.h5")


@pytest.mark.parametrize("name", ["plate", "sector"])
def test_a_run_of_version_0_2_goes_on_with_the_mesh_as_that_read_it(name):
    """It merged two names and let the flow through the plate, and left the sector's ends apart."""
    path = grid("a.msh", WINDOWS, plate=3, encoding="cp1252") if name == "plate" else HERE / "sector_41.msh"
    settings = lwmpi.load(from_version_0_2(name)).settings | {"mesh": {"file": str(path)}}
    Path("old.yaml").write_text(yaml.safe_dump(settings, allow_unicode=True), encoding="utf-8")
    assert main(["run", "old.yaml", "--resume", "--dry-run"]) == 0
    assert run(path, {"time.max_steps": 4}, resume=True).resumed_from == 2
    assert main(["run", "first", "--resume", "time.max_steps=6"]) == 3
    same, apart = (grid("b.msh"), {}) if name == "plate" else (path, {"boundaries.first": "wall"})
    fresh = run(same, {"time.max_steps": 6, "output.directory": "fresh"} | apart)
    assert lwmpi.load("first").conserved == pytest.approx(fresh.solution.conserved, abs=1e-12)
    today = run(path, {"time.max_steps": 6, "output.directory": "today"})
    assert np.abs(today.solution.conserved - fresh.solution.conserved).max() > 0.01
    assert run(path, {"start_from": "first", "output.directory": "next"}).steps == 2


def refused(path, pattern, capsys, changes=()):
    """By resuming and by `start_from`, in a run and in a dry run."""
    Path("c.yaml").write_text(yaml.safe_dump(SOUND | {"mesh": {"file": str(path)}}))
    for words in (["--resume", *changes], ["start_from=first", "output.directory=next", "mesh.refine=1", "--resume"]):
        for dry in ([], ["--dry-run"]):
            assert main(["run", "c.yaml", *words, *dry]) == 2
            assert re.search(pattern, capsys.readouterr().err)


@pytest.mark.parametrize("large", [False, True])
def test_every_node_is_watched_even_far_from_the_origin(large, capsys, monkeypatch):
    monkeypatch.setattr(starting_point, "_READ_NODES", 0 if large else 10**6)
    run(grid("a.msh", shift=5e6), {"mesh.refine": 2})
    for node in [(0, 0), (4, 0), (2, 1), (4, 1), (0, 2), (4, 2)]:
        moved = grid("a.msh", shift=5e6, moved={node: (0, 1e-5)})
        refused(moved, "a node near .* has moved|the mesh or its sides were different", capsys, ["mesh.refine=2"])


def test_a_moved_node_inside_a_curved_edge_is_noticed_at_any_refine():
    run(HERE / "wedge_22.msh", {"mesh.refine": 3})
    lines = (HERE / "wedge_22.msh").read_text().splitlines()
    last = lines.index("$EndNodes") - 1
    number, x, *rest = lines[last].split()
    Path("a.msh").write_text(
        "\n".join([*lines[:last], " ".join([number, str(float(x) + 1e-6), *rest]), *lines[last + 1 :]])
    )
    with pytest.raises(lwmpi.InputError, match="has moved"):
        run("a.msh", {"start_from": "first", "output.directory": "next"})


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_one_node_that_a_mapping_moves_is_noticed_and_another_spelling_is_not(dimension):
    def go(formula, changes, **options):
        Path("bend.py").write_text(f"from lwmpi.math import *\ndef bend(x, *rest): return {formula}, *rest\n")
        mesh = {"domain": [[0, 1]] * dimension, "elements": [16, 2, 2][:dimension], "mapping": "bend.py:bend"}
        return lwmpi.run(SOUND | {"mesh": mesh}, changes, **options)

    go("x + 0.1 * x * x", {})
    for changes in ({"time.max_steps": 3}, {"start_from": "first", "output.directory": "next", "mesh.refine": 1}):
        with pytest.raises(lwmpi.InputError, match=r"another mesh.*a node near x = 0\.32\d*\b.* has moved"):
            go("x + 0.1 * x * x + where(abs(x - 5 / 16) < 1e-4, 1e-6, 0)", changes, resume=True)
    assert go("x * (1 + x / 10)", {"time.max_steps": 3}, resume=True).resumed_from == 2


@pytest.mark.parametrize("has_digests", [True, False])
def test_swapped_names_are_noticed(has_digests, capsys, caplog):
    saved = run(grid("a.msh")).last_file
    if not has_digests:
        with h5py.File(saved, "r+") as file:
            del file.attrs["side_digests"], file.attrs["mesh_revision"]
    refused(grid("a.msh", ("right", "left", "bottom", "top")), '"right" now has the faces that "left" had', capsys)
    if has_digests:
        refused(grid("a.msh", groups=(2, 1, 3, 4)), '"left" now has the faces|sides were different', capsys)
    else:
        run(grid("a.msh", groups=(2, 1, 3, 4)), {"start_from": "first", "output.directory": "next"})
        assert "Check that no two sides were swapped" in caplog.text


def test_a_new_run_may_rename_renumber_and_join_sides():
    run(grid("a.msh"))
    for path, changes in (
        (grid("b.msh", ("inlet", "outlet", "bottom", "top")), {}),
        (grid("c.msh", ("right", "left", "bottom", "top"), groups=(2, 1, 3, 4)), {}),
        (grid("d.msh"), {"mesh.periodic": ["left", "right"]}),
    ):
        assert run(path, {"start_from": "first", "output.directory": "next"} | changes, overwrite=True).steps == 2


@pytest.mark.mpi
def test_a_thin_wall_and_a_moved_node_are_the_same_on_ranks(world, shared_path):
    from mpi4py import MPI

    def shared(name, **options):
        path = grid(shared_path / name, plate=5, **options) if world.rank == 0 else None
        return world.comm.bcast(path)

    changes = {"boundaries.plate": "wall", "mesh.refine": 1, "time.max_steps": 9, "output.probes": [[3.3, 1.2]]}
    together = run(shared("a.msh"), changes | {"output.directory": shared_path / "first"})
    alone = run(shared_path / "a.msh", changes | {"output.directory": "alone"}, comm=MPI.COMM_SELF)
    assert np.array_equal(together.solution.conserved, alone.solution.conserved)
    changes |= {"start_from": shared_path / "first", "output.directory": shared_path / "next"}
    for node in [(0, 2), (4, 2)]:
        with pytest.raises(lwmpi.InputError, match="has moved"):
            run(shared(f"{node[0]}.msh", moved={node: (0, 1e-3)}), changes)


@pytest.mark.parametrize(
    ("side", "at", "message"),
    [
        ("left", 3, "at y = 3, but that side runs from y = 0 to 2. So all of it is `wall`"),
        ("top", 0, "at x = 0, but that side runs from x = 0 to 4. So all of it is `outflow`"),
        ("top", 3.999, None),
    ],
)
@pytest.mark.parametrize("is_box", [False, True])
def test_a_split_outside_its_side_is_noticed(side, at, message, is_box):
    mesh = {"domain": [[0, 4], [0, 2]], "elements": 5000} if is_box else {"file": str(grid("a.msh"))}
    split = {f"boundaries.{side}": {"name": "split", "at": at, "before": "wall", "after": "outflow"}}
    found = build_case(load_settings(SOUND | {"mesh": mesh}, split)).warnings
    assert [message in each for each in found] == [True] * bool(message)


def test_no_message_blames_the_elements_of_a_file(capsys, monkeypatch):
    assert main(["run", "sod", f"mesh.file={grid('a.msh')}", "boundaries=wall", "--dry-run", "--ranks", "9"]) == 2
    assert "mesh.file: 8 elements cannot be shared" in capsys.readouterr().err
    monkeypatch.setattr("lwmpi.config.building.memory_limit", lambda: 1000)
    with pytest.raises(lwmpi.InputError, match=r"mesh\.refine: 128 elements of degree 0 need"):
        run("a.msh", {"mesh.refine": 2})
