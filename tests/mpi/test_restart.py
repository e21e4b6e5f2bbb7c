"""Files written by some ranks and read by others."""

import os
import signal
from dataclasses import replace

import pytest

import lwmpi
from lwmpi.config import load_settings
from lwmpi.files import snapshot
from lwmpi.parallel.reductions import from_first_rank
from lwmpi.simulation.loop import simulate
from tools.checks.kill_campaign import differences

pytestmark = pytest.mark.mpi

SMALL = {"mesh.elements": [7, 6], "scheme.degree": 1, "output.probes": [[0.2, 0.9], [0.7, 0.45]]}


@pytest.fixture
def run(world, shared_path):
    """Runs on the first `ranks` ranks, or on all. Every rank gets the first one's result."""

    def run(name, changes=None, ranks=None, config="vortex-wavy", **options):
        settings = load_settings(config, SMALL | {"output.directory": str(shared_path / name)} | (changes or {}))
        if ranks is None:
            return simulate(settings, world, resume=True, **options)
        with world.split(world.rank < ranks) as team, world.together():
            result = simulate(settings, team, resume=True) if world.rank < ranks else None
        return world.comm.bcast(result)

    return run


@pytest.mark.parametrize(
    "scheme",
    [{"scheme.degree": 2}, {"scheme": {"method": "mdrk", "degree": 3, "blending": "first-order"}}],
    ids=["lwfr", "mdrk"],
)
def test_stages_on_other_ranks_end_in_the_bits_of_an_unbroken_run(world, run, scheme):
    changes = scheme | {"time.end": 0.1, "output.every": 0.04}
    whole = run("whole", changes, 1, "quadrants")
    assert whole.solution.alpha.max() > 0
    assert run("staged", changes | {"time.max_steps": 7}, world.size, "quadrants").status == "stopped"
    last = run("staged", changes, world.size - 1, "quadrants")
    assert last.resumed_from == 7
    assert from_first_rank(world, lambda: differences(last.directory, whole.directory)) == []


def test_a_3_d_run_resumes_and_remaps_on_other_ranks(world, run):
    changes = {"mesh.elements": [5, 3, 2], "scheme.degree": 2, "time.end": 0.3, "output.probes": [[0.2, 0.1, 0.3]]}
    whole = run("whole", changes, 1, "sedov-3d")
    assert run("staged", changes | {"time.max_steps": 7}, world.size, "sedov-3d").status == "stopped"
    last = run("staged", changes, world.size - 1, "sedov-3d")
    assert from_first_rank(world, lambda: differences(last.directory, whole.directory)) == []
    probed = (whole.directory / "probes.csv").read_text().splitlines()
    assert probed[0].split(",")[3:7] == ["x", "y", "z", "density"]
    assert float(probed[-1].split(",")[6]) == pytest.approx(whole.solution.at(0.2, 0.1, 0.3)["density"], rel=1e-13)

    changes |= {"start_from": str(whole.directory), "mesh.elements": [3, 4, 5], "time.end": 0.35}
    alone, together = run("alone", changes, 1, "sedov-3d"), run("together", changes, config="sedov-3d")
    assert together.solution.conserved.tobytes() == alone.solution.conserved.tobytes()
    assert together.totals.initial == pytest.approx(whole.totals.final, rel=1e-12)


def test_a_curved_remap_and_its_errors_do_not_depend_on_the_ranks(run):
    first = run("first")
    changes = {"start_from": str(first.directory), "mesh.elements": [9, 11], "time.end": 1.5}
    alone, together = run("alone", changes, 1), run("together", changes)
    assert together.solution.conserved.tobytes() == alone.solution.conserved.tobytes()
    assert together.totals.initial == pytest.approx(first.totals.final, rel=1e-13)
    assert vars(together.errors["pressure"]) == pytest.approx(vars(alone.errors["pressure"]), rel=1e-13)
    assert alone.traffic.messages_per_step == 0 < together.traffic.largest_rank_messages_per_step


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1, signal.SIGINT])
def test_a_signal_to_the_last_rank_stops_all(world, run, number):
    def progress(time, step):
        if step == 0 and world.rank == world.size - 1:
            os.kill(os.getpid(), number)

    result = run("run", progress=progress)
    assert (result.status, result.steps, result.solution.step) == ("stopped", 1, 1)


def test_damage_in_the_last_ranks_block_is_seen_by_all(world, run):
    newest = [run("run", {"time.max_steps": limit}) for limit in (2, 3)][-1].last_file

    def flip():
        content = bytearray(newest.read_bytes())
        content[content.rindex(lwmpi.load(newest).conserved[-1, -1].tobytes())] ^= 1
        newest.write_bytes(content)

    from_first_rank(world, flip)
    assert run("run").resumed_from == 2


def test_a_write_that_one_rank_loses_in_silence_fails_on_all_and_harms_nothing(world, run, monkeypatch):
    first, write_blocks = run("run", {"time.max_steps": 2}), snapshot.write_blocks

    def lose(world, path, blocks):
        lost = [replace(block, values=0 * block.values) for block in blocks]
        write_blocks(world, path, lost if world.rank == world.size - 1 else blocks)

    monkeypatch.setattr(snapshot, "write_blocks", lose)
    with pytest.raises(lwmpi.RunError, match=r"cannot write .*did not reach the file"):
        run("run")
    assert lwmpi.load(first.directory).step == 2
    assert not list(first.directory.glob("*.partial"))


def test_an_unwritable_directory_is_refused_on_all_ranks(world, run, shared_path):
    from_first_rank(world, (shared_path / "file").touch)
    with pytest.raises(lwmpi.InputError, match="cannot write to the output directory"):
        run("file/run")
