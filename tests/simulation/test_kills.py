"""Real processes, stopped from outside. tools/checks/kill_campaign.py does the same at length."""

import signal

import pytest

import lwmpi
from tools.checks.kill_campaign import Stage, campaign


@pytest.mark.long
def test_a_run_that_is_killed_and_resumed_ends_in_the_same_bits(tmp_path):
    case = ["sod", "mesh.elements=1200", "output.every=0.05", "output.probes=[[0.6]]", "output.history_steps=7"]
    assert campaign(case, tmp_path, kills=3, seed=2, most_ranks=2) == []


def test_a_signal_to_one_rank_stops_them_all_with_a_checkpoint(tmp_path):
    directory = tmp_path / "run"
    stage = Stage.start(["advection", "time.end=1e6", "output.history_steps=100000"], directory, 2)
    assert stage.wait_until((directory / "history.csv").exists), stage.log
    stage.send(signal.SIGTERM, stage.processes[1:])
    assert stage.status() == 3, stage.log
    assert lwmpi.load(directory).path.name.startswith("checkpoint")
