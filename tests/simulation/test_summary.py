import json
import math

import numpy as np
import pytest

import lwmpi
from lwmpi.config import load_settings
from lwmpi.parallel.world import World
from lwmpi.simulation.loop import simulate


def test_the_summary_is_the_result(sod):
    result = sod()
    summary = json.loads((result.directory / "summary.json").read_text())
    assert summary == result.to_data()
    assert (summary["status"], summary["time"], summary["ranks"]) == ("finished", 0.2, 1)
    assert summary["steps"] == result.solution.step == lwmpi.load(result.directory).step
    assert set(summary["errors"]) == {"density", "momentum", "energy", "velocity", "pressure"}
    assert summary["errors"]["density"]["l2"] == result.errors["density"].l2
    parts = sum(summary["split"][part]["max"] for part in ("compute", "halo_wait", "reduction"))
    assert parts == pytest.approx(summary["seconds"]["stepping"])
    assert summary["ns_per_point_step"] == pytest.approx(1e9 * parts / (80 * result.steps))


def test_totals_and_minima_are_those_of_the_problem(sod):
    result = sod(changes={"time.end": 0.1})
    assert result.totals.initial == pytest.approx({"density": 0.5625, "momentum": 0, "energy": 1.375}, rel=1e-14)
    # Until a wave reaches an end, only the difference in pressure between the ends changes a total.
    assert result.totals.final == pytest.approx({"density": 0.5625, "momentum": 0.09, "energy": 1.375}, rel=1e-7)
    assert result.minima == pytest.approx({name: result.solution[name].min() for name in ("density", "pressure")})


def test_the_vortex_has_the_published_errors(tmp_path):
    # From Babbar, Churavy and Ranocha, github.com/Arpit-Babbar/2025_paper_lw_ad.
    result = lwmpi.run("vortex", {"scheme.degree": 1, "mesh.elements": 20, "output.directory": str(tmp_path)})
    density = result.errors["density"]
    assert (result.steps, density.l1, density.l2) == pytest.approx(
        (19, 9.607609670239e-04, 4.707795336892e-03), rel=1e-9
    )


def test_the_norms_of_a_known_difference(tmp_path):
    class Offset(lwmpi.Problem):
        """The error is x², of which a cubic can hold all."""

        def initial(self, x):
            return (3 + x[0] ** 2,)

        def exact(self, x, t):
            return {"u": 3.0}

    changes = {"problem": Offset(), "mesh.domain": [[0, 2]], "mesh.elements": 3000, "time.end": 0}
    norms = lwmpi.run("advection", changes | {"output.directory": str(tmp_path)}).errors["u"]
    assert (norms.l1, norms.l2, norms.relative_l1) == pytest.approx((4 / 3, math.sqrt(16 / 5), 4 / 9), rel=1e-13)
    assert norms.linf == pytest.approx(4, rel=1e-4)


def test_the_histories_hold_the_solution_at_their_steps(sod):
    result = sod(changes={"output.probes": [[0.6], [0.31]]})
    history, probes = (
        np.genfromtxt(result.directory / f"{name}.csv", delimiter=",", names=True) for name in ("history", "probes")
    )
    assert history["step"].tolist() == [*range(0, result.steps, 3), result.steps]
    assert history["total_energy"][-1] == result.totals.final["energy"]
    assert history["min_pressure"][-1] == result.minima["pressure"]
    assert probes[["step", "probe", "x"]][-2:].tolist() == [(result.steps, 0, 0.6), (result.steps, 1, 0.31)]
    assert probes["pressure"][-1] == pytest.approx(result.solution.at(0.31)["pressure"], rel=1e-13)


def test_a_run_without_files_leaves_none(tmp_path):
    settings = load_settings("sod", {"mesh.elements": 20, "output.directory": str(tmp_path / "run")})
    seen = []
    result = simulate(settings, World.alone(), write=False, progress=lambda *now: seen.append(now))
    assert not list(tmp_path.iterdir())
    assert (seen[0], seen[-1]) == ((0.0, 0), (0.2, result.steps))


def test_the_written_configuration_gives_the_same_run(sod, tmp_path):
    first = sod()
    second = lwmpi.run(first.directory / "config.yaml", {"output.directory": str(tmp_path / "again")})
    assert second.solution.conserved.tobytes() == first.solution.conserved.tobytes()


@pytest.mark.parametrize(
    "change",
    [{"problem.amplitude": 0.4}, {"time.end": 0.2}, {"equation.velocity": [2.0], "time.end": 0}],
    ids=["other values", "other file", "other equation"],
)
def test_a_result_never_gives_a_later_runs_solution(tmp_path, change):
    settings = {"mesh.elements": 8, "time.end": 0, "output.directory": tmp_path}
    taken, waiting = (lwmpi.run("advection", settings, overwrite=True) for _ in range(2))
    before = taken.solution.conserved.copy()
    later = lwmpi.run("advection", settings | change, overwrite=True)
    with pytest.raises(lwmpi.InputError, match=r"(?s)solution is gone.*own output\.directory"):
        _ = waiting.solution
    assert np.array_equal(taken.solution.conserved, before)
    assert later.solution.settings == lwmpi.load(tmp_path).settings


def test_a_result_keeps_its_solution_when_the_working_directory_changes(tmp_path, monkeypatch):
    results = {}
    for amplitude in (0.1, 0.4):
        (tmp_path / str(amplitude)).mkdir()
        monkeypatch.chdir(tmp_path / str(amplitude))
        results[amplitude] = lwmpi.run("advection", {"problem.amplitude": amplitude, "time.end": 0})
    for amplitude, result in results.items():
        assert result.solution["u"].max() == pytest.approx(amplitude, rel=1e-2)
