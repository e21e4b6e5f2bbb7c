"""A run shares MPI with the program that calls it."""

from contextlib import ExitStack, suppress

import numpy as np
import pytest

import lwmpi
from lwmpi.parallel.startup import start

pytestmark = pytest.mark.mpi(min_size=2)

TAGS = range(200)


@pytest.fixture
def mpi():
    start()
    from mpi4py import MPI

    return MPI


@pytest.fixture
def wave(shared_path):
    def run(name, changes=None, **options):
        settings = {"mesh.elements": 20, "time.end": 0.05, "output.directory": shared_path / name}
        return lwmpi.run("advection", settings | (changes or {}), **options)

    return run


@pytest.mark.parametrize("given", [False, True], ids=["default", "given"])
def test_the_programs_pending_messages_and_receives_stay_its_own(mpi, wave, given):
    comm, number, arrived = mpi.COMM_WORLD, np.full(1, 1.5), np.zeros(1)
    expected = wave("quiet").solution.conserved
    sends = [comm.Isend(number, 0, tag) for tag in TAGS if comm.rank == 1]
    receive = comm.Irecv(arrived, mpi.ANY_SOURCE, mpi.ANY_TAG) if comm.rank == 1 else mpi.REQUEST_NULL
    found = wave("busy", comm=comm if given else None).solution.conserved
    assert found.tobytes() == expected.tobytes()
    if comm.rank == 0:
        assert all(comm.Iprobe(1, tag) for tag in TAGS)
        for tag in TAGS:
            comm.Recv(arrived, 1, tag)
        comm.Send(number, 1)
    mpi.Request.Waitall([*sends, receive])
    assert comm.rank > 1 or arrived == 1.5


def test_an_ensemble_runs_side_by_side_and_one_member_fails_alone(mpi, wave):
    member = mpi.COMM_WORLD.rank % 2
    team, changes = mpi.COMM_WORLD.Split(member), {"problem.amplitude": 0.25 + member}
    if member:
        with pytest.raises(lwmpi.InputError, match="degre"):
            wave("bad", {"scheme.degre": 2}, comm=team)
    result = wave(f"member-{member}", changes, comm=team)
    alone = wave(f"alone-{mpi.COMM_WORLD.rank}", changes, comm=mpi.COMM_SELF)
    assert (result.ranks, alone.ranks) == (team.size, 1)
    assert result.solution.conserved.tobytes() == alone.solution.conserved.tobytes()
    assert result.solution["u"].max() == pytest.approx(0.25 + member, rel=1e-2)
    team.Free()


def test_ranks_of_one_run_with_different_settings_are_refused(mpi, wave, shared_path):
    rank = mpi.COMM_WORLD.rank
    with pytest.raises(lwmpi.InputError, match=r"(?s)different settings for problem.*comm="):
        wave("mixed", {"problem.amplitude": 1 + rank})
    assert not (shared_path / "mixed").exists()
    assert wave("own clocks", {"time.wall_limit": 1e-6 if rank else 1e6}).steps == 1


def test_a_sweep_uses_up_no_communicators(mpi, wave):
    with ExitStack() as stack:
        held = []
        stack.callback(lambda: [comm.Free() for comm in held])
        with suppress(mpi.Exception):
            while len(held) < 5000:
                held.append(mpi.COMM_SELF.Dup())
        if len(held) == 5000:
            pytest.skip("this MPI has too many communicators to use them up")
        for _ in range(8):
            held.pop().Free()
        for _ in range(10):
            assert wave("sweep", overwrite=True).status == "finished"
            with pytest.raises(lwmpi.InputError, match="holds the results"):
                wave("sweep")


def test_what_is_no_group_of_ranks_is_refused(mpi, wave):
    side = min(mpi.COMM_WORLD.rank, 1)
    half = mpi.COMM_WORLD.Split(side)
    bridge = half.Create_intercomm(0, mpi.COMM_WORLD, 1 - side)
    half.Free()
    for comm, message in (
        (2, "must be an mpi4py communicator, such as MPI.COMM_SELF, not 2"),
        (mpi.COMM_WORLD.Split(mpi.UNDEFINED), "left out"),
        (half, "freed"),
        (bridge, "intercommunicator"),
    ):
        with pytest.raises(lwmpi.InputError, match=message):
            wave("never", comm=comm)
    bridge.Free()
