"""Run every script in jobs/ under a real SLURM, and check what it leaves:

sudo tools/checks/local-slurm tools/env python -m tools.checks.slurm [CHECK ...]

The checks are production, convergence, wct, strong-scaling, weak-scaling, and interactive for shells inside a job.
"""

from __future__ import annotations

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import lwmpi

JOBS = Path(__file__).resolve().parents[2] / "jobs"
TIME_LIMIT = 120
PATIENCE = 900
CUBE = ["mesh.domain=[[-10,10],[-10,10],[-10,10]]", "mesh.elements=10"]


def output(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def submit(script: str, *arguments: str, options: tuple[str, ...] = ()) -> str:
    return output("sbatch", "--parsable", *options, str(JOBS / f"{script}.sbatch"), *arguments).strip()


def wait(condition=lambda: not output("squeue", "--noheader")) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        require(time.monotonic() < deadline, f"still waiting after {PATIENCE} s")
        time.sleep(1)


def require(holds: bool, complaint: str) -> None:
    if not holds:
        logs = [f"--- {log}\n{log.read_text()}" for log in sorted(Path().glob("slurm-*.out"))]
        sys.exit("\n".join([*logs, f"FAILED: {complaint}"]))


def job_facts(job: str) -> dict[str, str]:
    return dict(word.partition("=")[::2] for word in output("scontrol", "show", "job", job).split())


def check_production() -> str:
    """The margin leaves each job a few seconds, and the run is sized to need more than one job."""
    settings = ["vortex", *CUBE]
    output("lwmpi", "run", *settings, "output.directory=trial")
    pace = json.loads(Path("trial/summary.json").read_text())["seconds"]["stepping"]
    settings.append(f"time.end={round(60 / pace)}")
    output("lwmpi", "run", *settings, "output.directory=unbroken")

    options = ("--ntasks=2", f"--time=0:{TIME_LIMIT}")
    job = submit("production", *settings, "output.directory=broken", options=options)
    wait()
    facts = job_facts(job)
    require(facts["JobState"] == "COMPLETED" and facts["Restarts"] != "0", "the job should requeue, then complete")
    require(facts["NumCPUs"] == "4", "two ranks should have two cores, of two threads each")
    broken, unbroken = lwmpi.load("broken"), lwmpi.load("unbroken")
    require((broken.time, broken.step) == (unbroken.time, unbroken.step), "the runs ended at different steps")
    require(np.array_equal(broken.conserved, unbroken.conserved), "the requeued run has other bits")

    stopped = submit("production", "vortex", "time.max_steps=3", "output.directory=limited", options=options)
    wait()
    require(job_facts(stopped)["ExitCode"] == "3:0", "a run at time.max_steps should end with status 3")
    require(job_facts(stopped)["Restarts"] == "0", "a run at time.max_steps should not requeue")

    cancelled = submit("production", *settings, "output.directory=cancelled", options=("--ntasks=2",))
    wait(lambda: any(len(path.read_text().splitlines()) > 3 for path in Path("cancelled").glob("history.csv")))
    output("scancel", cancelled)
    wait()
    summary = json.loads(Path("cancelled/summary.json").read_text())
    require(summary["status"] == "stopped" and lwmpi.load("cancelled").step == summary["steps"], "scancel lost work")
    return f"{facts['Restarts']} requeues, then the bits of an unbroken run after {broken.step} steps; scancel saves"


def check_study(script: str) -> str:
    study = "scaling" if script.endswith("scaling") else script
    arguments = CUBE + ["--degrees", "1", "--elements", "10", "20"] * (study != "scaling")
    submit(script, "vortex", *arguments, "--directory", script)
    wait()
    files = [Path(script, f"{study}.{suffix}") for suffix in ("csv", "png", "pdf")]
    require(all(map(Path.exists, files)), f"{script} left no table and plot")
    rows = list(csv.DictReader(files[0].read_text().splitlines()))
    require(len(rows) == 2, f"{script} should have two cases")
    return "a table of two cases, and its plot"


def check_interactive() -> str:
    """What is typed in a job's shell runs once. A step from there is refused unless MPI connects its ranks."""
    Path("typed.sh").write_text(
        "lwmpi run advection output.directory=alone --overwrite >log 2>&1; echo $? >statuses\n"
        "for mpi in none pmi2; do\n"
        "    srun --overlap --ntasks=2 --mpi=$mpi lwmpi run advection output.directory=$mpi --overwrite >>log 2>&1\n"
        "    echo $? >>statuses\n"
        "done\n"
    )
    for shell in (["srun", "--ntasks=2", "--mpi=none", "--pty", "bash"], ["salloc", "--ntasks=2"]):
        terminal, other_end = os.openpty()
        os.write(terminal, b"bash typed.sh </dev/null; exit\n")
        subprocess.run(shell, preexec_fn=lambda end=other_end: os.login_tty(end), timeout=PATIENCE)
        os.close(terminal)
        os.close(other_end)
        alone, unconnected, connected = Path("statuses").read_text().split()
        log = Path("log").read_text()
        require((alone, connected) == ("0", "0"), f"under {shell[0]}, a sound launch failed:\n{log}")
        require(unconnected != "0" and "would run alone" in log and not Path("none").exists(), f"not refused:\n{log}")
        Path("statuses").unlink()
    return "under srun --pty and salloc, a command runs once, and a step of unconnected ranks is refused"


def main() -> None:
    scripts = sys.argv[1:] or ["production", "convergence", "wct", "strong-scaling", "weak-scaling", "interactive"]
    own_checks = {"production": check_production, "interactive": check_interactive}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        site = Path(scratch, "site.sh")
        changes = f"margin={TIME_LIMIT - 15}\ncase_ranks=2\nscaling_ranks=(1 2)\n"
        site.write_text((JOBS / "site.sh").read_text() + changes)
        os.environ.update(LWMPI_JOBS=str(JOBS), LWMPI_SITE=str(site))
        for script in scripts:
            print(f"{script}: {own_checks[script]() if script in own_checks else check_study(script)}", flush=True)


if __name__ == "__main__":
    main()
