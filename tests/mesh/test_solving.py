"""Runs on meshes from files, against boxes and exact solutions."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import lwmpi
from lwmpi.cli.main import main
from lwmpi.math import where
from tools.checks.diffusion import started, table
from tools.checks.mesh_writer import Block, write
from tools.checks.meshes import SHUFFLED, box_file, by_place, constant, disc, nodes, refined_order, shuffled_error

HERE = Path(__file__).parent


@pytest.mark.parametrize("arguments", SHUFFLED[:3])
def test_a_shuffled_box_gives_the_boxs_solution(arguments, tmp_path):
    found, alpha = shuffled_error(tmp_path / "box.msh", arguments)
    assert found < 1e-14
    assert alpha == 1


@pytest.mark.parametrize("triangles", [False, True])
def test_refining_gives_the_full_order(triangles, tmp_path):
    assert refined_order(disc(tmp_path / "disc.msh", order=4, seed=2, triangles=triangles), 2, 3 - triangles) > 2.8


def test_a_constant_state_stays_on_curved_triangles():
    assert constant(HERE / "wedge_41.msh")[1] < 1e-13


def test_hllc_conserves_on_lines_of_symmetry(tmp_path):
    solver = started(box_file(tmp_path / "box.msh", "vortex", {"mesh.elements": 6, "problem.velocity": [0, 0]}))
    before = solver.record().totals
    solver.advance(1e9, 100)
    assert solver.record().totals == pytest.approx(before, abs=1e-12)


class Vanes(lwmpi.Problem):
    """The same after a quarter turn."""

    def initial(self, x):
        z = x[0] + 1j * x[1]
        flow = z * (0.3j + 0.02 * z**4)
        return 1.0, flow.real, flow.imag, where(np.sin(4 * np.angle(z) + 0.3) > 0, 3.0, 1.0)


def test_a_wedge_that_is_periodic_by_a_turn_gives_the_whole_rings_solution(tmp_path):
    def solved(name, share, **mesh):
        def ring(s, t):
            return (1 + s) * np.cos(2 * np.pi * share * t), (1 + s) * np.sin(2 * np.pi * share * t)

        sides = ("inner", "outer", *[("a", "b"), (None, None)][share == 1])
        path = write(tmp_path / name, Block(ring, (2, round(12 * share)), sides), order=2, seed=3)
        gas = {"name": "navier-stokes", "viscosity": 0.02}
        solver = started(
            {
                "equation": gas,
                "problem": Vanes(),
                "mesh": {"file": path, **mesh},
                "boundaries": "wall",
                "time": {"end": 1},
            },
            "scheme.degree=2",
        )
        solver.advance(1e9, 60)
        return solver

    wedge, whole = solved("wedge.msh", 0.25, periodic=["a", "b"]), solved("ring.msh", 1)
    x = nodes(whole)[0]
    inside = by_place(whole, np.where((x > 0).all(axis=0), x, 9.0))[: x.shape[1] // 4]
    assert by_place(wedge) == pytest.approx(inside, abs=1e-11)


def test_a_run_resumes_starts_another_and_is_shown_without_its_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = {"equation": "euler", "problem": "wave", "boundaries": "given", "time": {"end": 0.1}}
    config |= {
        "mesh": {"file": disc(tmp_path / "disc.msh", order=4, seed=2), "refine": 2},
        "scheme": {"degree": 2, "flux": "hllc"},
    }
    whole = lwmpi.run(config, {"output": {"directory": "whole", "probes": [[0.4, 0.4]], "forces": "rim"}})
    assert lwmpi.run(config, {"output.directory": "halves", "time.max_steps": 5}).status == "stopped"
    assert main(["run", "halves", "--resume", "time.max_steps=100", "--dry-run", "--ranks", "7"]) == 0
    assert main(["run", "halves", "--resume", "time.max_steps=100"]) == 0
    assert np.array_equal(lwmpi.load("halves").conserved, whole.solution.conserved)
    assert table(tmp_path / "whole" / "probes.csv")[-1]["density"] == pytest.approx(
        whole.solution.at(0.4, 0.4)["density"]
    )

    for refine, degree in ((3, 2), (1, 4)):
        changes = {"start_from": "whole", "mesh.refine": refine, "scheme.degree": degree, "output.directory": "next"}
        result = lwmpi.run(config, changes, overwrite=True)
        assert result.totals.final == pytest.approx(whole.totals.final, rel=1e-13)
        assert result.errors["density"].l2 < 2 * whole.errors["density"].l2

    disc(tmp_path / "disc.msh", order=3, seed=2)
    with pytest.raises(lwmpi.InputError, match="the mesh or its sides were different"):
        lwmpi.run(config, {"output.directory": "halves", "time.end": 1}, resume=True)
    with pytest.raises(lwmpi.InputError, match="another mesh"):
        lwmpi.run(config, {"start_from": "whole", "mesh.file": str(HERE / "wedge_41.msh")})

    (tmp_path / "disc.msh").unlink()
    solution = lwmpi.load("whole")
    assert solution.conserved.shape == (80, 3, 3, 4)
    assert solution.weights.sum() == pytest.approx(np.pi, rel=1e-4)
    cells = solution.plot("density", mesh=True).axes[0].collections[0]
    centres = cells.get_coordinates()[:-1, :-1]
    assert np.abs(cells.get_array() - 1 - 0.2 * np.sin(np.pi * (centres.sum(axis=-1) - 0.1))).max() < 0.02
    (curve, _) = solution.plot("density", cut="y=0.1").axes[0].lines
    assert np.nanmax(np.abs(curve.get_ydata() - 1 - 0.2 * np.sin(np.pi * curve.get_xdata()))) < 0.02
    assert (
        solution.plot("vorticity", schlieren=True).axes[0].collections[0].get_array().count()
        == cells.get_array().count()
    )
    assert b'NumberOfCells="80"' in solution.export().with_suffix(".vtu").read_bytes()


def test_a_snapshot_of_format_2_opens_and_resumes(tmp_path):
    """It is of a wave of density after two steps, with 0.2 for its amplitude."""
    shutil.copy(HERE / "format_2.h5", tmp_path / "checkpoint_000000002.h5")
    old = lwmpi.load(tmp_path)
    assert old.weights.sum() == pytest.approx(0.75 * np.pi, rel=1e-3)
    settings = old.settings | {
        "mesh": {"file": HERE / "wedge_41.msh"},
        "output": {"directory": tmp_path},
        "time": {"end": 0.1},
    }
    anew = {"output.directory": tmp_path / "fresh", "start_from": HERE / "format_2.h5", "time.max_steps": 8}
    resumed, fresh = lwmpi.run(settings, {"time.max_steps": 10}, resume=True), lwmpi.run(settings, anew)
    assert resumed.resumed_from == 2
    assert resumed.solution.conserved == pytest.approx(fresh.solution.conserved, abs=1e-10)


def test_a_convergence_study_refines_the_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    disc(tmp_path / "disc.msh", order=4, seed=2)
    words = "vortex mesh.file=disc.msh boundaries=given time.end=0.1 --degrees 2 --elements 4 8"
    assert main(["study", "convergence", *words.split()]) == 0
    (path,) = tmp_path.rglob("*.csv")
    assert table(path)[-1]["l2_order"] > 2.7
