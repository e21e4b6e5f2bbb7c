"""Beside PyFR and PyClaw: three smooth flows on one core and on two, and Shu-Osher on one.

    python -m tools.benchmarks.against_peers --libxsmm PATH/libxsmm.so

Times are of the time loop alone. Run it on a quiet machine. It writes peers.csv and peers.png, and prints the ratios.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import venv
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

import lwmpi
from lwmpi.parallel.startup import own_launcher
from tools.benchmarks.peers.protocol import FLOWS, Trial
from tools.benchmarks.peers.report import Row, verdicts, write_plot, write_table
from tools.benchmarks.peers.trials import trials

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = {"PyFR": ["pyfr==3.1", "mpich"], "PyClaw": ["clawpack==5.14.0", "matplotlib"]}


class CannotRun(Exception):
    """Why a trial has no outcome."""


@dataclass(frozen=True)
class Bench:
    peers: Path
    libxsmm: Path | None
    reference: Path

    def run(self, trial: Trial, cores: int) -> Row:
        """Each trial has a process of its own, as PyFR's libxsmm does not survive a second back end."""
        environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        command = [str(self.peers / "bin" / "python")]
        if trial.solver == "lwmpi":
            command = [*([own_launcher(), "-n", str(cores)] if cores > 1 else []), sys.executable]
        elif trial.solver == "PyFR":
            environment |= {"OMP_NUM_THREADS": str(cores), "OMP_PROC_BIND": "true" if cores > 1 else "false"}
            environment |= {"PYFR_XSMM_LIBRARY_PATH": str(self.libxsmm)} if self.libxsmm else {}
        # Workers leave files where they run, so they run outside the checkout, which the peers' environment lacks.
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
        worker = f"tools.benchmarks.peers.run_{trial.solver.lower()}"
        with tempfile.TemporaryDirectory() as scratch:
            command += ["-m", worker, json.dumps(asdict(trial)), str(self.reference), "outcome.json"]
            done = subprocess.run(command, cwd=scratch, env=environment, capture_output=True, text=True)
            if done.returncode:
                raise CannotRun((done.stderr.strip() or f"exit status {done.returncode}").splitlines()[-1])
            outcome = json.loads(Path(scratch, "outcome.json").read_text())
        if not math.isfinite(outcome["error"]):
            raise CannotRun("its solution is not finite")
        return Row(trial.problem, cores, trial.solver, trial.series, trial.elements, **outcome)


def make_environment(home: Path) -> None:
    """Install each peer by itself, so that one that does not build leaves the other."""
    print(f"Installing the peers into {home} ...", flush=True)
    venv.create(home, with_pip=True)
    for peer, packages in PACKAGES.items():
        if subprocess.run([home / "bin" / "python", "-m", "pip", "install", "--quiet", *packages]).returncode:
            print(f"{peer} could not be installed. PyClaw needs gfortran. To try again, delete {home}.")


def make_reference(path: Path) -> None:
    """Shu-Osher by lwmpi, on 12,000 points."""
    print("Computing a reference profile for Shu-Osher ...", flush=True)

    with tempfile.TemporaryDirectory() as scratch:
        overrides = ["mesh.elements=[3000]", "scheme.flux=hllc", "output.directory=run"]
        command = [sys.executable, "-m", "lwmpi", "run", "shu-osher", *overrides]
        subprocess.run(command, cwd=scratch, check=True, stdout=subprocess.DEVNULL)
        solution = lwmpi.load(Path(scratch, "run"))
    np.savetxt(path, np.column_stack([solution.x.ravel(), solution["density"].ravel()]))


def existing(text: str) -> Path:
    if not Path(text).is_file():
        raise argparse.ArgumentTypeError(f"there is no file {text}")
    return Path(text).resolve()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--libxsmm", type=existing, help="libxsmm 2 as a shared library, for PyFR's OpenMP back end")
    add("--peers", type=Path, default=ROOT / ".venv-peers", help="the peers' environment, made if missing")
    add("--reference", type=existing, help="Shu-Osher at t = 1.8, columns x and density (default: a fine run of lwmpi)")
    add("--directory", type=Path, default=Path("runs/peers"), help="where the results go")
    add("--only", nargs="+", choices=[*FLOWS, "shu-osher"], help="these problems alone")
    add("--search", action="store_true", help="find each side's longest step anew, which takes about an hour")
    add("--quick", action="store_true", help="one small run of each solver and problem, to check that they run")
    arguments = parser.parse_args()

    directory = arguments.directory.resolve()
    directory.mkdir(parents=True, exist_ok=True)
    bench = Bench(arguments.peers.absolute(), arguments.libxsmm, arguments.reference or directory / "shu-osher.txt")
    if not (bench.peers / "bin" / "python").exists():
        make_environment(bench.peers)
    if not bench.reference.exists():
        make_reference(bench.reference)

    chosen = [trial for trial in trials() if not arguments.only or trial.problem in arguments.only]
    if arguments.search:
        chosen = [replace(trial, step=None) for trial in chosen]
    if arguments.quick:
        chosen = list({(trial.problem, trial.solver): trial for trial in reversed(chosen)}.values())
    print("PyClaw runs on one core only: more would need PETSc.")
    rows, failures = [], {}
    for trial in chosen:
        for cores in (1, 2) if trial.problem in FLOWS and trial.solver != "PyClaw" else (1,):
            try:
                rows.append(bench.run(trial, cores))
                print(f"{trial.problem}, cores {cores}: {rows[-1]}", flush=True)
            except CannotRun as reason:
                failures.setdefault((trial.solver, str(reason)), []).append(trial)

    write_table(rows, directory / "peers.csv")
    write_plot(rows, directory / "peers.png")
    print("", *verdicts(rows), sep="\n")
    for (solver, reason), lost in failures.items():
        hint = " Give its path with --libxsmm." if "xsmm" in reason and not bench.libxsmm else ""
        print(f"{solver} could not run {len(lost)} of its trials, so the ratios leave them out: {reason}.{hint}")
    print(f"Wrote peers.csv and peers.png in {directory}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
