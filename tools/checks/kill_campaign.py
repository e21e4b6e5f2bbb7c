"""Kill a run again and again, resume it each time, and check that it ends as an unbroken run does.

    python -m tools.checks.kill_campaign [--kills 50] [--seed 1] [CONFIG [key=value ...]]

Each kill is a SIGKILL to one rank or to all, during start-up, during stepping, or while a file is being written. Each
stage has a number of ranks of its own. When a run reaches its end before the kills are used up, a new one starts.
"""

import argparse
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import lwmpi
from lwmpi.files.listing import saved_states
from lwmpi.parallel.startup import own_launcher

CASE = ("quadrants", "mesh.elements=[48,48]", "output.every=0.05", "output.probes=[[0.6,0.6],[0.3,0.7]]")
MOMENTS = ("start-up", "stepping", "stepping", "writing", "writing")
PATIENCE = 300

# Each rank leaves its process id in a directory, since launchers have no common way to tell it.
RANK = """
import os, sys
open(f"{sys.argv.pop(1)}/{os.getpid()}", "w").close()
import lwmpi.__main__
"""


@dataclass(frozen=True)
class Stage:
    """One launch of the run."""

    launcher: subprocess.Popen[str]
    ranks: int
    register: Path

    @classmethod
    def start(cls, case: Sequence[str], directory: Path, ranks: int) -> "Stage":
        register = Path(tempfile.mkdtemp(dir=directory.parent))
        command = [str(own_launcher()), "-n", str(ranks), sys.executable, "-c", RANK, str(register), "run", *case]
        with (register.with_suffix(".log")).open("w") as log:
            launcher = subprocess.Popen(
                [*command, f"output.directory={directory}", "--resume"],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                env=dict(os.environ),
                text=True,
            )
        return cls(launcher, ranks, register)

    @property
    def processes(self) -> list[int]:
        return sorted(map(int, os.listdir(self.register)))

    @property
    def log(self) -> str:
        return self.register.with_suffix(".log").read_text()

    def wait_until(self, condition: Callable[[], object]) -> bool:
        """False if the run ended first."""
        deadline = time.monotonic() + PATIENCE
        while self.launcher.poll() is None:
            if condition():
                return True
            if time.monotonic() > deadline:
                self.send(signal.SIGKILL, self.processes)
                raise TimeoutError(f"the run hangs:\n{self.log}")
            time.sleep(0.0005)
        return False

    def send(self, number: int, processes: Sequence[int]) -> None:
        for process in processes:
            with suppress(ProcessLookupError):
                os.kill(process, number)

    def status(self) -> int:
        self.wait_until(lambda: False)
        return self.launcher.returncode


def differences(found: Path, expected: Path) -> list[str]:
    """How two runs differ in their snapshots and histories. Totals may differ by rounding, and nothing else at all."""
    faults = []
    names = [[path.name for path in saved_states(run, "snapshot")] for run in (found, expected)]
    if names[0] != names[1]:
        return [f"the snapshots are {names[0]}, not {names[1]}"]
    for name in names[0]:
        a, b = lwmpi.load(found / name), lwmpi.load(expected / name)
        if (a.time, a.conserved.tobytes(), a.alpha.tobytes()) != (b.time, b.conserved.tobytes(), b.alpha.tobytes()):
            faults.append(f"{name} has other bits")
    for path in expected.glob("*.csv"):
        rows, wanted = (np.genfromtxt(run / path.name, delimiter=",", names=True) for run in (found, expected))
        if rows.shape != wanted.shape:
            faults.append(f"{path.name} has {rows.size} rows, not {wanted.size}")
            continue
        for column in wanted.dtype.names or ():
            rounding = 1e-12 if column.startswith("total_") else 0.0
            if not np.allclose(rows[column], wanted[column], rtol=rounding, atol=rounding):
                faults.append(f"{path.name} differs in {column}")
    return faults


def strike(stage: Stage, directory: Path, moment: str, everyone: bool, chance: random.Random) -> bool:
    """Kill ranks at that moment. False if the run ended before it."""
    delay, victim = chance.random(), chance.randrange(stage.ranks)
    earlier = set(directory.glob("*"))

    def new(pattern: str) -> set[Path]:
        return set(directory.glob(pattern)) - earlier

    stage.wait_until(lambda: len(stage.processes) == stage.ranks)
    if moment == "start-up":
        time.sleep(delay)
    elif stage.wait_until(lambda: new("*.h5")):
        time.sleep(0.6 * delay)
        if moment == "writing":
            stage.wait_until(lambda: new(".*.partial"))
    if stage.launcher.poll() is None:
        stage.send(signal.SIGKILL, stage.processes if everyone else stage.processes[victim : victim + 1])
    status = stage.status()
    if "error:" in stage.log and status in (1, 2) and "Fatal error" not in stage.log:
        raise RuntimeError(f"the run failed by itself:\n{stage.log}")
    return status != 0


def campaign(
    case: Sequence[str], scratch: Path, kills: int, seed: int, most_ranks: int, report: Callable[[str], None] = print
) -> list[str]:
    """Gives the faults that it found."""
    chance, tally, faults = random.Random(seed), Counter[str](), []
    unbroken = Stage.start(case, scratch / "unbroken", 1)
    if unbroken.status():
        return [f"the unbroken run failed:\n{unbroken.log}"]
    while tally["kills"] < kills and not faults:
        tally["runs"] += 1
        directory, before = scratch / f"run-{tally['runs']}", tally["kills"]
        while tally["kills"] < kills:
            moment, everyone, ranks = chance.choice(MOMENTS), chance.random() < 0.5, chance.randint(1, most_ranks)
            busy = [*case, f"output.checkpoint_interval={chance.choice([0.01, 0.1])}"]
            unfinished = set(directory.glob(".*.partial"))
            if not strike(Stage.start(busy, directory, ranks), directory, moment, everyone, chance):
                break
            torn = bool(set(directory.glob(".*.partial")) - unfinished)
            tally.update({"kills": 1, "of all ranks": int(everyone or ranks == 1), "inside a write": int(torn)})
            # Whatever has its name must be complete: this raises if it is not.
            steps = [lwmpi.load(path).step for path in directory.glob("*.h5")]
            whom = "all" if everyone else "one"
            report(f"kill {tally['kills']}: {whom} of {ranks} ranks, {moment}; saved step {max(steps, default=None)}")
        last = Stage.start(case, directory, chance.randint(1, most_ranks))
        faults += [f"resuming failed:\n{last.log}"] if last.status() else differences(directory, scratch / "unbroken")
        if tally["kills"] == before and tally["runs"] > 3 * kills:
            faults.append("the run is too short to be killed")
    report(", ".join(f"{count} {name}" for name, count in tally.items()))
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", nargs="*", default=CASE, help="a configuration and its overrides")
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--ranks", type=int, default=3, help="the most that a stage may have")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        faults = campaign(arguments.case, Path(scratch), arguments.kills, arguments.seed, arguments.ranks)
    print("\n".join(faults) or "Every run ended in the bits of the unbroken one, with the same histories.")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
