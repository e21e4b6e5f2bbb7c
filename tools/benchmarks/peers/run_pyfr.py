"""Worker: the smooth flows by PyFR's OpenMP back end, in double precision.

Options: degree, stepper, flux, backend, and a Δt that is `safe`. Its step is a fixed Δt.
"""

from __future__ import annotations

import io
import math
import re
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from pyfr.backends import get_backend
from pyfr.inifile import Inifile
from pyfr.progress import NullProgressSequence
from pyfr.readers.gmsh import GmshReader
from pyfr.readers.native import NativeReader
from pyfr.solvers import get_solver

from tools.benchmarks.peers.protocol import (
    CYLINDER_MESH,
    FLOWS,
    GAMMA,
    VORTEX_DRIFT,
    VORTEX_HALF_WIDTH,
    VORTEX_STRENGTH,
    Outcome,
    Trial,
    outcome_of,
    serve,
    timed,
)

CELLS = {1: (1, [0, 1]), 2: (3, [0, 1, 3, 2]), 3: (5, [0, 1, 3, 2, 4, 5, 7, 6])}
"""By dimension, Gmsh's number for the cell and the order of its corners."""


def periodic_box(edges: np.ndarray, dimension: int) -> str:
    """In Gmsh's format 2.2."""
    node = 1 + np.arange(edges.size**dimension).reshape([edges.size] * dimension)

    def cells_of(grid: np.ndarray, tag: int) -> list[str]:
        (kind, order), windows = CELLS[grid.ndim], np.lib.stride_tricks.sliding_window_view(grid, [2] * grid.ndim)
        return [f"{kind} 2 {tag} {tag} {' '.join(map(str, row))}" for row in windows.reshape(-1, len(order))[:, order]]

    sides = {f"periodic_{a}_{end}": node.take(i, a) for a in range(dimension) for end, i in (("l", 0), ("r", -1))}
    groups = list(enumerate([*sides.items(), ("fluid", node)], 1))
    places = ([*edges[list(index[::-1])], 0.0][:3] for index in np.ndindex(node.shape))
    sections = {
        "PhysicalNames": [f'{grid.ndim} {tag} "{name}"' for tag, (name, grid) in groups],
        "Nodes": [f"{n} {x:.17g} {y:.17g} {z:.17g}" for n, (x, y, z) in enumerate(places, 1)],
        "Elements": [
            f"{n} {c}" for n, c in enumerate((c for tag, (_, grid) in groups for c in cells_of(grid, tag)), 1)
        ],
    }
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    for name, entries in sections.items():
        lines += [f"${name}", str(len(entries)), *entries, f"$End{name}"]
    return "\n".join(lines) + "\n"


def mesh_of(trial: Trial) -> str:
    if trial.problem == "cylinder":
        # PyFR wants the cells, which are Gmsh's cubic quadrilaterals, in a group of this name.
        text = re.sub(r"(?m)^(\d+ 36 2) \d+ \d+ ", r"\1 9 9 ", CYLINDER_MESH.read_text())
        return text.replace("$PhysicalNames\n2\n", '$PhysicalNames\n3\n2 9 "fluid"\n')
    ends = (-VORTEX_HALF_WIDTH, VORTEX_HALF_WIDTH) if trial.problem == "vortex" else (0, 2 * np.pi)
    return periodic_box(np.linspace(*ends, trial.elements + 1), FLOWS[trial.problem].dimension)


def start_of(problem: str) -> dict[str, dict[str, Any]]:
    """The sections for the initial state and the sides."""
    if problem == "vortex":
        swirl = f"{VORTEX_STRENGTH:.17g}*exp((1 - x*x - y*y)/2)"
        temperature = f"1 - {(GAMMA - 1) / (2 * GAMMA):.17g}*pow({swirl}, 2)"
        density, pressure = (f"pow({temperature}, {power / (GAMMA - 1):.17g})" for power in (1, GAMMA))
        velocity = {"u": f"{VORTEX_DRIFT:.17g} - y*{swirl}", "v": f"{VORTEX_DRIFT:.17g} + x*{swirl}"}
        return {"soln-ics": {"rho": density, "p": pressure, **velocity}}
    mean = 1 / (GAMMA * FLOWS[problem].mach ** 2)
    if problem == "taylor-green":
        pressure = f"{mean:.17g} + (cos(2*x) + cos(2*y))*(cos(2*z) + 2)/16"
        velocity = {"u": "sin(x)*cos(y)*cos(z)", "v": "-cos(x)*sin(y)*cos(z)", "w": "0"}
        return {"soln-ics": {"rho": f"({pressure})/{mean:.17g}", "p": pressure, **velocity}}
    share, stream = "(1 - exp(2 - 4*sqrt(x*x + y*y)))", {"rho": 1, "u": 1, "v": 0, "p": mean}
    return {
        "soln-ics": stream | {"u": share, "v": f"0.5*{share}*exp(-(x - 1.5)*(x - 1.5) - y*y)"},
        "soln-bcs-cylinder": {"type": "no-slp-adia-wall"},
        "soln-bcs-outer": {"type": "char-riem-inv", **stream},
    }


def configuration(trial: Trial) -> Inifile:
    options, flow = trial.options, FLOWS[trial.problem]
    face, element = ("line", "quad", "hex")[flow.dimension - 2 :][:2]
    sections = {
        "backend": {"precision": "double"},
        "backend-openmp": options["backend"],
        "constants": {"gamma": GAMMA, "mu": flow.viscosity, "Pr": flow.prandtl},
        "solver": {"system": "navier-stokes" if flow.viscosity else "euler", "order": options["degree"]},
        "solver-time-integrator": {"scheme": options["stepper"], "controller": "none", "tend": flow.long, "dt": 1e-5},
        "solver-interfaces": {"riemann-solver": options["flux"], "ldg-beta": 0.5, "ldg-tau": 0.1},
        f"solver-interfaces-{face}": {"flux-pts": "gauss-legendre"},
        f"solver-elements-{element}": {"soln-pts": "gauss-legendre"},
        **start_of(trial.problem),
    }
    ini = Inifile()
    for section, entries in sections.items():
        for key, value in entries.items():
            ini.set(section, key, value)
    return ini


def measure(trial: Trial, reference: Path) -> Outcome:
    ini, nodes = configuration(trial), [trial.options["degree"] + 1] * FLOWS[trial.problem].dimension
    with tempfile.TemporaryDirectory() as scratch:
        path = f"{scratch}/mesh.pyfrm"
        GmshReader(io.StringIO(mesh_of(trial)), NullProgressSequence()).write(path, 1e-5)
        solver = get_solver(get_backend("openmp", ini), NativeReader(path).mesh, None, ini)
    initial = solver.soln[0].copy()
    # The first steps build and tune the kernels, for each rotation of the stepper's registers.
    solver.advance_to(4e-5)

    def run(step: float, end: float) -> Outcome | None:
        solver.system.ele_banks[0][solver._idxcurr].set(initial)
        steps, seconds = math.ceil(end / step), 0.0
        # The step is a little long, so that rounding leaves no sliver of a last one.
        solver.tcurr, solver.nacptsteps, solver._dt = 0.0, 0, end / steps * (1 + 1e-9)
        for done in (*range(20, steps, 20), steps):
            start = time.perf_counter()
            solver.advance_to(end * done / steps)
            seconds += time.perf_counter() - start
            if not np.isfinite(solver.soln[0]).all():
                return None
        arrays = solver.system.ele_ploc_upts[0], solver.soln[0]  # [node, component, element]
        ordered = (np.moveaxis(each, 0, -1).reshape(each.shape[1], -1, *nodes) for each in arrays)
        return outcome_of(trial.problem, end, seconds, solver.nacptsteps, *ordered)

    return timed(trial, run, trial.options["safe"])


if __name__ == "__main__":
    serve(measure)
