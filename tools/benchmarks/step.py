"""Stepping speed on one rank. Each table holds ratios of runs that take turns, so that they share the machine's mood.

python -m tools.benchmarks.step [degrees] [sizes] [features] [cubes] [viscous] [files] [startup] [--bare-kernel SCRIPT]
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from unittest import mock

from lwmpi.parallel.launcher import use_one_thread

use_one_thread()

from lwmpi.codegen.target import Target  # noqa: E402
from lwmpi.config import build_case, load_settings  # noqa: E402
from lwmpi.equations import euler  # noqa: E402
from lwmpi.parallel.world import World  # noqa: E402
from lwmpi.solver.routines.build import build  # noqa: E402
from lwmpi.solver.solver import Solver  # noqa: E402
from tools.checks.mesh_writer import Block, write  # noqa: E402
from tools.checks.meshes import box_file  # noqa: E402
from tools.checks.own_numerics import Damped, Modes  # noqa: E402

LIMITERS = {"scheme.blending": "muscl-hancock", "scheme.admissibility": True}
BARE = {"scheme.blending": "none", "scheme.admissibility": False}
TURNS = 12
POINT_STEPS = 8e6
"""The work of one turn."""


def prepared(config: str | Mapping[str, Any], *overrides: Mapping[str, Any], start: float = 0.0) -> Solver:
    solver = Solver(build_case(load_settings(config, [*overrides, "time.stepping=global"])), World.everyone())
    solver.initialize()
    while solver.time < start:
        solver.advance(start, 1000)
    return solver


def square(elements: int, degree: int = 3) -> dict[str, Any]:
    return {"mesh.elements": [elements, elements], "scheme.degree": degree}


def wave(elements: list[int]) -> dict[str, Any]:
    return {
        "equation": "euler",
        "problem": "wave",
        "mesh": {"domain": [[0, 1]] * len(elements), "elements": elements},
        "scheme": {"time_order": 3, "flux": "hllc"},
        "time": {"end": 1},
    }


def nanoseconds(solvers: Mapping[str, Solver]) -> dict[str, float]:
    """The least time a point and step of each. Every turn takes the same steps."""
    starts = {name: (solver.state().copy(), solver.time) for name, solver in solvers.items()}
    best = dict.fromkeys(solvers, float("inf"))
    for _ in range(TURNS):
        for name, solver in solvers.items():
            solver.restore(*starts[name], step=0, redone_steps=0, fronts=solver.fronts)
            points = solver.box.size * solver.model.element.nodes
            began = time.perf_counter()
            solver.advance(1e9, max(2, int(POINT_STEPS / points)))
            best[name] = min(best[name], (time.perf_counter() - began) / solver.step / points * 1e9)
    return best


def compare(solvers: Mapping[str, Solver]) -> None:
    times = nanoseconds(solvers)
    for name, value in times.items():
        print(f"  {name:42} {value:6.1f} ns a point and step  {value / next(iter(times.values())):5.2f}")
    print(flush=True)


def degrees(arguments: argparse.Namespace) -> None:
    print("The vortex at 160², the paper's settings; whole runs, least of 3")
    for degree in range(1, 5):
        solver, runs = prepared("vortex", square(160, degree)), []
        for _ in range(3):
            solver.initialize()
            began = time.perf_counter()
            while solver.time < 1:
                solver.advance(1.0, 1000)
            runs.append(time.perf_counter() - began)
        line = f"  N = {degree}: {min(runs):.3f} s, {min(runs) / solver.step / 160**2 / (degree + 1) ** 2 * 1e9:.1f} ns"
        if arguments.bare_kernel:
            command = [sys.executable, arguments.bare_kernel, str(degree), "160", str(solver.lanes)]
            printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
            compiling, stepping = map(float, re.findall(r"([\d.]+) s\b", printed))
            line += f"; bare kernel {stepping:.3f} s (compiles in {compiling} s); ratio {min(runs) / stepping:.2f}"
        print(line, flush=True)


def sizes(_: argparse.Namespace) -> None:
    print("Mesh size, N = 3")
    compare({f"vortex, {n}²": prepared("vortex", square(n)) for n in (160, 24, 512)})
    line = {
        "equation": {"name": "euler"},
        "problem": {"name": "wave"},
        "mesh": {"domain": [[0, 1]]},
        "time": {"end": 1},
    }
    compare({f"Euler in 1-D, {n}": prepared(line, BARE, {"mesh.elements": [n]}) for n in (25600, 576, 24)})


def features(_: argparse.Namespace) -> None:
    print("Features")
    with tempfile.TemporaryDirectory() as folder:
        own = Path(folder, "gas.py")
        own.write_text(Path(euler.__file__).read_text())
        compare(
            {
                "vortex, N = 3, 160²": prepared("vortex", square(160)),
                "with idle limiters": prepared("vortex", square(160), LIMITERS),
                "on the wavy mesh": prepared("vortex-wavy", square(160)),
                "Euler from a user's file": prepared("vortex", square(160), {"equation.name": f"{own}:Euler"}),
            }
        )
    for key, shipped, written in (("flux", "rusanov", Damped()), ("indicator", "modal", Modes())):
        for mesh in ("vortex", "vortex-wavy"):
            choices = {f"{mesh}, {shipped}": shipped, f"the same {key} as a user's class": written}
            compare({name: prepared(mesh, square(160), LIMITERS, {f"scheme.{key}": c}) for name, c in choices.items()})
    compare(
        {
            "vortex, N = 4, 100²": prepared("vortex", square(100, 4)),
            "jet, 100², at t = 0.0005": prepared("jet", square(100, 4), start=5e-4),
        }
    )
    wave = [square(160), BARE, {"problem": {"name": "wave"}, "scheme.flux": "rusanov"}]
    gases = {
        "Euler, smooth wave, N = 3, 160²": {"name": "euler"},
        "relativistic, ideal gas": {"name": "relativistic", "eos": "ideal"},
        "relativistic, Ryu's gas": {"name": "relativistic", "eos": "ryu"},
    }
    compare({name: prepared("vortex", *wave, {"equation": gas}) for name, gas in gases.items()})


def cubes(_: argparse.Namespace) -> None:
    print("Three dimensions: a wave of density, N = 3, three terms, HLLC")
    for name, limiters in (("no limiters", BARE), ("default limiters", LIMITERS)):
        sizes = {f"{name}, 160²": [160] * 2, "16³": [16] * 3, "32³": [32] * 3, "64³": [64] * 3}
        compare({label: prepared(wave(elements), limiters) for label, elements in sizes.items()})
    for degree in (3, 7, 12):
        case = build_case(load_settings(wave([2] * 3), [{"scheme": {"degree": degree, "time_order": degree + 1}}]))
        with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, LWMPI_CACHE=folder):
            began = time.perf_counter()
            build(case, Target.host())[1].compile()
            print(
                f"  compiling N = {degree} with the default limiters: {time.perf_counter() - began:.1f} s", flush=True
            )


def viscous(_: argparse.Namespace) -> None:
    print("The Taylor-Green vortex at N = 3 on 16³, with HLLC")
    settings = {"defaults": {}, "no limiters": BARE, "three terms, no limiters": BARE | {"scheme.time_order": 3}}
    for name, scheme in settings.items():
        scheme = {"mesh.elements": 16, "scheme.preset": None, "scheme.flux": "hllc"} | scheme
        inviscid = prepared("taylor-green", scheme, {"equation.name": "euler"})
        compare({f"Euler, {name}": inviscid, "Navier-Stokes": prepared("taylor-green", scheme)})


def files(_: argparse.Namespace) -> None:
    print("A curved box from a file, with its elements shuffled and each turned at random; N = 3, default scheme")
    with tempfile.TemporaryDirectory() as folder:
        for elements in ([160] * 2, [24] * 3):
            box = wave(elements) | {"scheme": {}}
            box["mesh"] |= {"mapping": {"name": "wavy", "amplitude": 0.03}}
            shuffled = box_file(Path(folder, "box.msh"), box, order=2)
            compare({f"the box, {elements}": prepared(box), "shuffled": prepared(shuffled)})
        triangles = write(Path(folder, "triangles.msh"), Block(lambda s, t: (s, t), (64, 64)), triangles=True)
        split = wave([160] * 2) | {"scheme": {}, "mesh": {"file": triangles}, "boundaries": "given"}
        box = split | {"mesh": {"domain": [[0, 1]] * 2, "elements": 160, "mapping": "wavy"}}
        compare({"a curved box with given sides": prepared(box), "split triangles": prepared(split)})
        line = wave([1000] * 2) | {"scheme": {}}
        for count in (500, 707, 1000):
            config = box_file(Path(folder, "box.msh"), line | {"mesh": line["mesh"] | {"elements": [count] * 2}})
            began = time.perf_counter()
            prepared(config)
            print(f"  {count**2:,} elements are ready to step after {time.perf_counter() - began:.1f} s", flush=True)


def startup(_: argparse.Namespace) -> None:
    print("Start-up: whole commands, with one step")
    with tempfile.TemporaryDirectory() as folder:
        run = ["run", "vortex", "--overwrite", "time.end=1e-6"]
        for name, words in {
            "--help": ["--help"],
            "empty cache": run,
            "empty cache, limiters": [*run, *(f"{key}={value}" for key, value in LIMITERS.items())],
            "another mesh and gamma": [*run, "mesh.elements=[50,30]", "equation.gamma=1.3"],
        }.items():
            began, environment = time.perf_counter(), os.environ | {"LWMPI_CACHE": folder}
            subprocess.run(
                [sys.executable, "-m", "lwmpi", *words], cwd=folder, env=environment, capture_output=True, check=True
            )
            print(
                f"  {name:42} {time.perf_counter() - began:6.2f} s, {len(list(Path(folder).glob('*.kernel')))} cached"
            )


def main() -> None:
    tables = {table.__name__: table for table in (degrees, sizes, features, cubes, viscous, files, startup)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(tables)}; all by default")
    parser.add_argument(
        "--bare-kernel",
        metavar="SCRIPT",
        help="another solver of the vortex, run as SCRIPT DEGREE ELEMENTS LANES, that prints its seconds of "
        "compiling and of stepping, each followed by ' s'",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"no table is called {', '.join(unknown)}")
    print(f"{Target.host().cpu}, {Target.host().lanes} lanes\n")
    for name in arguments.tables or tables:
        tables[name](arguments)


if __name__ == "__main__":
    main()
