"""The production job's decisions, with stand-ins for SLURM's commands. tools/checks/slurm.py uses the real ones."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

JOBS = Path(__file__).parents[2] / "jobs"
SITE = """
margin=1
squeue() { echo UNLIMITED; }
scontrol() { echo "$*" >>requests; }
# Under KillOnBadExit, srun may give the signal that it killed a slower rank with.
killing() { "$@" || return 137; }
broken() { return 3; }
launcher=("$LAUNCHER")
"""


def test_a_job_requeues_only_if_its_own_stage_ran_out_of_time_whatever_the_launcher_says(tmp_path):
    (tmp_path / "site.sh").write_text(SITE)
    (requests := tmp_path / "requests").touch()
    environment = os.environ | {"LWMPI_JOBS": str(JOBS), "LWMPI_SITE": "./site.sh", "SLURM_JOB_ID": "7"}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def job(launcher, *settings):
        requests.write_text("")
        command = ["bash", JOBS / "production.sbatch", "advection", *settings]
        done = subprocess.run(command, cwd=tmp_path, env=environment | {"LAUNCHER": launcher}, timeout=300)
        return done.returncode, requests.read_text()

    assert job("killing", "time.wall_limit=1e-6") == (3, "requeue 7\n")
    assert job("broken") == (3, "")
    assert job("killing", "time.max_steps=5") == (3, "")


@pytest.mark.parametrize("script", sorted(JOBS.glob("*.sbatch")), ids=lambda path: path.stem)
def test_every_job_asks_for_one_thread_a_core(script):
    assert "\n#SBATCH --threads-per-core=1\n" in script.read_text()
