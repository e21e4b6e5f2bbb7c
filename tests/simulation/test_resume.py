import json
import os
import shutil
import signal
from pathlib import Path

import h5py
import pytest

import lwmpi
from lwmpi.config import load_settings
from lwmpi.files.listing import saved_states, snapshots
from lwmpi.math import sin, where
from lwmpi.parallel.world import World
from lwmpi.simulation.loop import simulate
from tools.checks.kill_campaign import differences

OFTEN = {"output.checkpoint_interval": 1e-9}


def steps(directory, kind):
    return [lwmpi.load(path).step for path in saved_states(directory, kind)]


def test_snapshots_land_on_their_times_without_an_extra_step(tmp_path):
    # The step is 0.1 but for rounding, and ten of them fall short of 1.
    changes = {"mesh.domain": [[0, 2000]], "equation.velocity": 100, "time.cfl": 0.1, "time.safety": 1}
    for name, more, times in [
        ("plain", {}, [1.0]),
        ("every", {"output.every": 0.1}, [k / 10 for k in range(11)]),
        ("summed", {"output.every": 0.1, "time.end": sum([0.1] * 10)}, [*(k / 10 for k in range(10)), sum([0.1] * 10)]),
    ]:
        result = lwmpi.run("advection", changes | more | {"output.directory": str(tmp_path / name)})
        assert [lwmpi.load(path).time for path in snapshots(result.directory)] == times
        assert result.steps == 10


def test_a_snapshot_is_the_state_of_a_run_that_ends_there(sod):
    whole, short = sod("whole", {"output.every": 0.07}), sod("short", {"time.end": 0.07})
    assert lwmpi.load(snapshots(whole.directory)[1]).conserved.tobytes() == short.solution.conserved.tobytes()


def test_checkpoints_change_nothing_and_only_the_last_few_stay(sod):
    plain = sod("plain", {"time.end": 0.05})
    saved = sod("saved", OFTEN | {"time.end": 0.05, "output.keep_checkpoints": 3})
    assert differences(saved.directory, plain.directory) == []
    assert steps(saved.directory, "checkpoint") == [plain.steps - 3, plain.steps - 2, plain.steps - 1]


def test_a_run_in_stages_is_the_unbroken_run(sod):
    every = {"output.every": 0.05}
    whole = sod("whole", every)
    for limit in (0, 7, 7, 9, 31):
        stage = sod("staged", every | {"time.max_steps": limit}, resume=True)
        assert (stage.status, stage.steps, stage.solution.step) == ("stopped", limit, limit)
    assert sod("staged", every | {"time.end": 0.15}, resume=True).resumed_from == 31
    last = sod("staged", every, resume=True)
    assert differences(last.directory, whole.directory) == []
    assert (last.status, last.totals, last.errors) == ("finished", whole.totals, whole.errors)


def test_a_run_that_ends_on_its_last_allowed_step_has_finished(sod):
    assert sod("limited", {"time.max_steps": sod().steps}).status == "finished"


def test_resuming_a_finished_run_changes_no_file(sod, contents):
    before = contents(sod().directory)
    assert contents(sod(resume=True).directory) == before


def test_every_stage_under_a_wall_limit_makes_headway(sod):
    stages = [sod(changes={"time.wall_limit": 1e-6}, resume=True) for _ in range(2)]
    assert [(stage.status, stage.steps) for stage in stages] == [("stopped", 1), ("stopped", 2)]
    assert "time.wall_limit" in stages[0].reason


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1, signal.SIGINT])
def test_a_signal_stops_the_run_and_its_handler_is_put_back(tmp_path, number):
    handler = signal.getsignal(number)
    settings = load_settings("sod", {"output.directory": str(tmp_path)})
    result = simulate(settings, World.alone(), progress=lambda time, step: step == 1 and os.kill(os.getpid(), number))
    assert (result.status, result.reason) == ("stopped", f"it received {number.name}")
    assert steps(tmp_path, "checkpoint") == [result.steps]
    assert signal.getsignal(number) is handler


@pytest.mark.parametrize("harm", [lambda b: b[: len(b) // 2], lambda b: b[:-99] + bytes([b[-99] ^ 1]) + b[-98:]])
def test_a_damaged_checkpoint_is_named_and_passed_over(sod, caplog, harm):
    newest = [sod(changes={"time.max_steps": limit}, resume=True) for limit in (10, 20)][-1].last_file
    newest.write_bytes(harm(newest.read_bytes()))
    with pytest.raises(lwmpi.InputError, match=f"{newest.name} is damaged"):
        lwmpi.load(newest.parent)
    result = sod(resume=True)
    assert result.resumed_from == 10
    assert f"{newest.name} is damaged" in caplog.text
    assert newest.with_suffix(".h5.damaged").exists()
    assert differences(result.directory, sod("whole").directory) == []


def test_with_only_damaged_files_nothing_is_thrown_away(sod, contents):
    path = sod(changes={"time.max_steps": 5}).last_file
    path.write_bytes(b"")
    before = contents(path.parent)
    with pytest.raises(lwmpi.InputError, match=f"(?s){path.name} is damaged.*--overwrite"):
        sod(resume=True)
    assert contents(path.parent) == before


def test_rows_that_a_killed_run_left_beyond_its_checkpoint_are_dropped(sod):
    directory = [sod(changes={"time.max_steps": limit}, resume=True) for limit in (9, 20)][-1].directory
    saved_states(directory)[-1].unlink()
    with (directory / "history.csv").open("a") as file:
        file.write("2")
    assert differences(sod(resume=True).directory, sod("whole").directory) == []


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("equation.gamma", 1.5),
        ("problem.left.pressure", 2),
        ("mesh.elements", [21]),
        ("mesh.domain", [[0, 2]]),
        ("boundaries.left", "wall"),
        ("scheme.degree", 2),
        ("scheme.flux", "hll"),
        ("time.end", 0.001),
    ],
)
def test_resuming_another_run_is_refused_naming_the_key(sod, contents, key, value):
    directory = sod(changes={"time.max_steps": 5}).directory
    before = contents(directory)
    with pytest.raises(lwmpi.InputError, match=key):
        sod(changes={key: value}, resume=True)
    assert contents(directory) == before


def test_output_and_time_settings_may_change(sod):
    sod(changes={"time.max_steps": 5})
    changes = {"output.every": 0.1, "output.probes": [[0.1], [0.2]], "time.safety": 0.5, "time.end": 0.3}
    result = sod(changes=changes, resume=True)
    assert [lwmpi.load(path).time for path in snapshots(result.directory)] == [0.1, 0.2, 0.3]


def test_a_newer_format_is_refused_and_not_passed_over(sod):
    newest = [sod(changes={"time.max_steps": limit}, resume=True) for limit in (5, 10)][-1].last_file
    with h5py.File(newest, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(lwmpi.InputError, match="format version 99"):
        sod(resume=True)


def test_a_users_file_may_be_tidied_but_not_given_another_flux(tmp_path):
    def run(flux, limit):
        (tmp_path / "law.py").write_text(
            "from lwmpi import Equation\n"
            "class Law(Equation):\n"
            "    variables = ('u',)\n"
            f"    def flux(self, u, axis): return ({flux},)\n"
            "    def max_speed(self, u, axis): return abs(u[0])\n"
        )
        changes = {"equation": {"name": f"{tmp_path}/law.py:Law"}, "output.directory": str(tmp_path / "run")}
        return lwmpi.run("advection", changes | {"time.max_steps": limit, "scheme.degree": 1}, resume=True)

    run("u[0] * u[0] / 2", 2)
    assert run("(u[0] / 4) * (u[0] + u[0])", 4).resumed_from == 2
    with pytest.raises(lwmpi.InputError, match=r"equation.*other values"):
        run("u[0] * u[0] / 2.001", 6)


def test_a_failed_run_keeps_its_last_good_state_and_says_why(sod, tmp_path):
    wild = {"scheme.blending": "none", "time.safety": 1.6}
    with pytest.raises(lwmpi.RunError) as failure:
        sod(changes=wild | {"output.history_steps": 1})
    summary, last = json.loads((tmp_path / "run/summary.json").read_text()), lwmpi.load(tmp_path / "run")
    assert (summary["status"], summary["reason"], summary["steps"]) == ("failed", str(failure.value), last.step)
    assert abs(last.conserved).max() < float("inf")
    rows = (tmp_path / "run/history.csv").read_text().splitlines()[1:]
    assert [int(row.split(",")[0]) for row in rows] == list(range(last.step + 1))


def test_a_file_of_format_1_is_still_read_and_resumed(tmp_path):
    # Version 0.1.0 wrote this vortex on a wavy mesh, and read these values from it. Never write it anew.
    old = lwmpi.load(shutil.copy(Path(__file__).with_name("format_1.h5"), tmp_path / "checkpoint_000000005.h5"))
    assert (old.step, old.time) == (5, 0.6109910690228352)
    assert old.at(0.5, -1)["pressure"] == pytest.approx(0.7740586606841184, rel=1e-12)

    def finish(directory):
        return lwmpi.run(old.settings, {"time.max_steps": None, "output.directory": str(directory)}, resume=True)

    resumed, unbroken = finish(tmp_path), finish(tmp_path / "unbroken")
    assert (resumed.resumed_from, resumed.time, resumed.steps) == (5, 2.0, unbroken.steps)
    assert resumed.totals.final == pytest.approx(resumed.totals.initial, rel=1e-14)
    assert resumed.solution.conserved == pytest.approx(unbroken.solution.conserved, rel=1e-10)


def test_a_run_of_version_0_1_goes_on_with_the_defaults_of_today_and_its_own_columns(tmp_path, caplog):
    # It saved fixed numbers for MHD's cleaning, no indicator and no account of its steps. Never write it anew.
    shutil.copy(Path(__file__).with_name("format_1_mhd.h5"), tmp_path / "checkpoint_000000003.h5")
    old = lwmpi.load(tmp_path)
    heading = ["step", "time", "dt", *(f"total_{name}" for name in old.variables), "min_density", "min_pressure"]
    (tmp_path / "history.csv").write_text(",".join(heading) + "\n")
    run = lwmpi.run("brio-wu", {"mesh.elements": 8, "scheme.degree": 1, "output.directory": tmp_path}, resume=True)
    assert (run.status, run.resumed_from, sum(run.steps_set_by.values())) == ("finished", 3, run.steps - 3)
    assert caplog.text.count("is from lwmpi 0.1") == 1
    assert run.solution["magnetic_x"] == pytest.approx(0.75, rel=1e-13)
    rows = (tmp_path / "history.csv").read_text().splitlines()
    assert [len(row.split(",")) for row in rows] == [len(heading)] * max(2, len(rows))


def test_a_resumed_run_with_data_in_time_has_the_bits_and_the_account_of_an_unbroken_one(tmp_path):
    class Pulsed(lwmpi.Problem):
        def initial(self, x):
            return 1.0, 0.0, 1.0

        def boundary(self, x, t):
            return 1.0, 0.0, where((t > 0.05) & (t < 0.1), 50.0, 1.0)

        def source(self, u, x, t):
            return 0.0, -300 * u[1] * sin(40 * t) ** 2, 0.0

    def run(name, **time):
        changes = {"problem": Pulsed(), "boundaries": "given", "mesh.elements": 12, "time": time}
        return lwmpi.run("sod", changes | {"output.directory": tmp_path / name}, resume=True)

    whole = run("whole")
    for steps in range(7, whole.steps, whole.steps // 4):
        run("staged", max_steps=steps)
    staged = run("staged")
    assert differences(staged.directory, whole.directory) == []
    assert (staged.steps_set_by, staged.blended_share) == (whole.steps_set_by, whole.blended_share)
    assert min(whole.steps_set_by["data"], whole.blended_share) > 0
