"""One process at a time holds a directory, whatever the file system's own locks do."""

import errno
import fcntl
import os
import subprocess
import sys
from contextlib import ExitStack

import pytest

import lwmpi
from lwmpi.files import lock

# A lock that is local to its host always succeeds, as far as another host can tell.
PRELUDE = """
import errno, fcntl, os, pathlib, socket, sys, time
from lwmpi import InputError
from lwmpi.files import lock
directory, kind = pathlib.Path(sys.argv[1]), sys.argv[2]
def unsupported(*arguments):
    raise OSError(errno.ENOLCK, "No locks available")
if kind != "same host":
    fcntl.flock = unsupported if kind == "no locks" else lambda *arguments: None
if kind == "other host":
    socket.gethostname = lambda: f"node{os.getpid()}"
lock.RENEWAL = 0.02
"""
HOLD = "with lock.locked(directory): print(flush=True); input()"
CONTEND = """
print(flush=True); input()
for _ in range(10):
    while True:
        try:
            with lock.locked(directory):
                count = int((directory / "count").read_text())
                time.sleep(0.005)
                (directory / "count").write_text(str(count + 1))
            break
        except InputError:
            pass
"""


@pytest.fixture(params=["same host", "other host", "no locks"])
def kind(request, monkeypatch):
    def unsupported(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    if request.param == "no locks":
        monkeypatch.setattr(fcntl, "flock", unsupported)
    return request.param


@pytest.fixture
def start(tmp_path):
    """Starts a script, and gives its process once it has printed a line."""
    with ExitStack() as stack:

        def start(script, kind):
            command = [sys.executable, "-c", PRELUDE + script, tmp_path, kind]
            process = stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
            stack.callback(process.kill)
            assert process.stdout.readline()
            return process

        yield start


def test_a_living_holder_keeps_others_out_and_a_killed_one_does_not(tmp_path, start, kind, monkeypatch, caplog):
    holder = start(HOLD, kind)
    with pytest.raises(lwmpi.InputError, match=rf"in use by another run \(process {holder.pid} on "):
        lock.locked(tmp_path).__enter__()
    holder.kill()
    holder.wait()
    monkeypatch.setattr(lock, "RENEWAL", 0.02)
    monkeypatch.setattr(lock, "EXPIRY", 0.1)
    with lock.locked(tmp_path):
        lock.check_held(tmp_path)
    assert ("Waiting up to" in caplog.text) == (kind != "same host")
    assert not list(tmp_path.iterdir())


def test_processes_that_come_at_once_take_turns(tmp_path, start, kind):
    (tmp_path / "count").write_text("0")
    processes = [start(CONTEND, kind) for _ in range(3)]
    for process in processes:
        os.write(process.stdin.fileno(), b"\n")
    assert [process.wait(120) for process in processes] == [0, 0, 0]
    assert (tmp_path / "count").read_text() == "30"


@pytest.mark.parametrize("name", [".lwmpi-0123456789ab-cdef.lock", ".lwmpi.lock"])
def test_a_claim_from_long_ago_is_not_waited_for(tmp_path, caplog, name):
    (tmp_path / name).write_text("process 1 on elsewhere")
    os.utime(tmp_path / name, (0, 0))
    with lock.locked(tmp_path):
        assert not (tmp_path / name).exists()
    assert not caplog.text
