"""Nobody's files are lost to a run."""

import resource
import shutil
from contextlib import contextmanager

import pytest

import lwmpi
from lwmpi.config import load_settings
from lwmpi.parallel.world import World
from lwmpi.simulation.loop import simulate
from tools.checks.kill_campaign import differences


def test_a_run_does_not_replace_another(sod, contents):
    directory = sod().directory
    before = contents(directory)
    with pytest.raises(lwmpi.InputError, match=r"--resume.*--overwrite"):
        sod()
    with pytest.raises(lwmpi.InputError, match="only one"):
        sod(resume=True, overwrite=True)
    assert contents(directory) == before


def test_overwriting_deletes_all_of_the_old_run_and_nothing_else(sod, contents):
    old = sod(changes={"output.every": 0.05, "time.max_steps": 40})
    mine = {"notes.txt": b"a", "snapshot_best.h5": old.last_file.read_bytes(), "mine.csv": b"step,time,dt,"}
    for name, content in mine.items():
        (old.directory / name).write_bytes(content)
    (old.directory / ".lwmpi-0123456789abcdef.partial").touch()
    new = sod(changes={"output.probes": []}, overwrite=True)
    after = contents(new.directory)
    assert after.items() >= mine.items()
    assert set(after) - set(mine) == {"config.yaml", "summary.json", "history.csv", new.last_file.name}


@pytest.mark.parametrize("name", ["config.yaml", "summary.json", "history.csv"])
@pytest.mark.parametrize("flags", [{}, {"overwrite": True}, {"resume": True}])
def test_a_users_file_with_one_of_our_names_is_safe(sod, tmp_path, contents, name, flags):
    (tmp_path / name).write_text("mine")
    with pytest.raises(lwmpi.InputError, match=f"{name} was not written by lwmpi"):
        sod(".", **flags)
    assert contents(tmp_path) == {name: b"mine"}


def test_input_that_is_found_bad_late_overwrites_nothing(sod, contents):
    class Negative(lwmpi.Problem):
        def initial(self, x):
            return 0.5 - x[0], 0.0, 1.0

    directory = sod().directory
    before = contents(directory)
    with pytest.raises(lwmpi.InputError, match="density"):
        sod(changes={"problem": Negative()}, overwrite=True)
    assert contents(directory) == before


def test_two_runs_cannot_share_a_directory(sod, tmp_path):
    def intrude(time, step):
        for flags in ({}, {"resume": True}, {"overwrite": True}):
            with pytest.raises(lwmpi.InputError, match="in use by another run"):
                sod(**flags)

    settings = load_settings("sod", {"output.directory": str(tmp_path / "run"), "time.max_steps": 1})
    assert simulate(settings, World.alone(), progress=intrude).steps == 1


def test_a_run_that_was_given_up_for_dead_writes_nothing_more(tmp_path, contents):
    left = {}

    def take_over(time, step):
        if step == 0:
            next(tmp_path.glob(".*.lock")).unlink()
            left.update(contents(tmp_path))

    with pytest.raises(lwmpi.RunError, match="no longer holds"):
        simulate(load_settings("advection", {"output.directory": tmp_path}), World.alone(), progress=take_over)
    assert contents(tmp_path) == left


@pytest.mark.parametrize("name", ["file", "file/run"])
def test_a_directory_that_cannot_be_made_is_refused(sod, tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(lwmpi.InputError, match="cannot write to the output directory"):
        sod(name)


@pytest.mark.parametrize("name", ["12:30 and spaces", "résumé", "/".join(["deep" * 20] * 5)])
def test_any_name_will_do_for_a_directory(sod, name):
    sod(name, {"time.max_steps": 3})
    assert sod(name, resume=True).solution.time == 0.2


@contextmanager
def files_limited_to(size):
    """The system then refuses to write further, as it does on a full disk or over a quota."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("size", [300, 2000, 6000])
def test_a_write_that_fails_harms_nothing(sod, size):
    first = sod(changes={"time.max_steps": 5})
    saved = first.last_file.read_bytes()
    with pytest.raises(lwmpi.RunError, match=r"cannot write .*File too large"), files_limited_to(size):
        sod(changes={"output.checkpoint_interval": 1e-9, "output.keep_checkpoints": 1}, resume=True)
    assert first.last_file.read_bytes() == saved
    assert not list(first.directory.glob(".*"))
    assert differences(sod(resume=True).directory, sod("whole").directory) == []


def test_a_snapshot_that_would_not_fit_is_not_begun(sod, monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.raises(lwmpi.RunError, match=r"no space left on the disk.*0\.001 MB are free"):
        sod()
