"""Worker: the vortex by PyFR's OpenMP back end, at a fixed step.

Options: degree, stepper, flux, backend, and steps. Without steps, it searches for the fewest that keep the error.
"""

from __future__ import annotations

import io
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from protocol import (
    GAMMA,
    VORTEX_DRIFT,
    VORTEX_END,
    VORTEX_HALF_WIDTH,
    VORTEX_STRENGTH,
    Outcome,
    Trial,
    fastest,
    serve,
    vortex,
)
from pyfr.backends import get_backend
from pyfr.inifile import Inifile
from pyfr.progress import NullProgressSequence
from pyfr.readers.gmsh import GmshReader
from pyfr.readers.native import NativeReader
from pyfr.solvers import get_solver


def periodic_square(elements: int) -> str:
    """The vortex's mesh in Gmsh's format 2.2."""
    edges = np.linspace(-VORTEX_HALF_WIDTH, VORTEX_HALF_WIDTH, elements + 1)
    node = 1 + np.arange(edges.size**2).reshape(edges.size, edges.size)
    names = ['1 1 "periodic_0_l"', '1 2 "periodic_0_r"', '1 3 "periodic_1_l"', '1 4 "periodic_1_r"', '2 5 "fluid"']
    nodes = [f"{node[j, i]} {x:.17g} {y:.17g} 0" for j, y in enumerate(edges) for i, x in enumerate(edges)]
    sides = node[:, 0], node[:, -1], node[0], node[-1]
    cells = [f"1 2 {tag} {tag} {side[i]} {side[i + 1]}" for tag, side in enumerate(sides, 1) for i in range(elements)]
    cells += [
        f"3 2 5 5 {node[j, i]} {node[j, i + 1]} {node[j + 1, i + 1]} {node[j + 1, i]}"
        for j, i in np.ndindex(elements, elements)
    ]
    sections = {"PhysicalNames": names, "Nodes": nodes, "Elements": [f"{n} {cell}" for n, cell in enumerate(cells, 1)]}
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    for name, entries in sections.items():
        lines += [f"${name}", str(len(entries)), *entries, f"$End{name}"]
    return "\n".join(lines) + "\n"


def configuration(options: dict[str, Any]) -> Inifile:
    swirl = f"{VORTEX_STRENGTH:.17g}*exp((1 - x*x - y*y)/2)"
    temperature = f"1 - {(GAMMA - 1) / (2 * GAMMA):.17g}*pow({swirl}, 2)"
    sections = {
        "backend": {"precision": "double"},
        "backend-openmp": options["backend"],
        "constants": {"gamma": GAMMA},
        "solver": {"system": "euler", "order": options["degree"]},
        "solver-time-integrator": {
            "scheme": options["stepper"],
            "controller": "none",
            "tend": VORTEX_END,
            "dt": 1e-4,
        },
        "solver-interfaces": {"riemann-solver": options["flux"]},
        "solver-interfaces-line": {"flux-pts": "gauss-legendre"},
        "solver-elements-quad": {"soln-pts": "gauss-legendre"},
        "soln-ics": {
            "rho": f"pow({temperature}, {1 / (GAMMA - 1):.17g})",
            "u": f"{VORTEX_DRIFT:.17g} - y*{swirl}",
            "v": f"{VORTEX_DRIFT:.17g} + x*{swirl}",
            "p": f"pow({temperature}, {GAMMA / (GAMMA - 1):.17g})",
        },
    }
    ini = Inifile()
    for section, entries in sections.items():
        for key, value in entries.items():
            ini.set(section, key, value)
    return ini


def density_error(solver: Any, degree: int) -> float:
    """The root mean square error, by degree + 4 Gauss points a direction."""
    line = np.polynomial.legendre.leggauss
    nodes, (points, weights) = line(degree + 1)[0], line(degree + 4)
    vandermonde = np.polynomial.legendre.legvander
    along = vandermonde(points, degree) @ np.linalg.inv(vandermonde(nodes, degree))
    across = np.kron(along, along)
    places = solver.system.ele_ploc_upts[0]  # [node, axis, element]
    exact = vortex(across @ places[:, 0], across @ places[:, 1], VORTEX_END)[0]
    squares = (across @ solver.soln[0][:, 0] - exact) ** 2
    return float(np.sqrt(np.mean(np.kron(weights, weights) @ squares) / 4))


def fewest_steps(run: Callable[[int], Outcome], ample: int) -> int:
    """The fewest steps that reach the end time with an error within 2% of what `ample` steps give."""
    allowed = 1.02 * run(ample).error
    too_few, enough = ample // 3, ample
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if run(middle).error <= allowed else (middle, enough)
    return enough


def measure(trial: Trial, reference: Path) -> Outcome:
    ini, degree = configuration(trial.options), trial.options["degree"]
    with tempfile.TemporaryDirectory() as scratch:
        path = f"{scratch}/square.pyfrm"
        GmshReader(io.StringIO(periodic_square(trial.elements)), NullProgressSequence()).write(path, 1e-5)
        solver = get_solver(get_backend("openmp", ini), NativeReader(path).mesh, None, ini)
    initial = solver.soln[0].copy()
    # The first steps build and tune the kernels, for each rotation of the stepper's registers.
    solver.advance_to(4e-4)

    def run(steps: int) -> Outcome:
        solver.system.ele_banks[0][solver._idxcurr].set(initial)
        # The step is a little long, so that rounding leaves no sliver of a last one.
        solver.tcurr, solver.nacptsteps, solver._dt = 0.0, 0, VORTEX_END / steps * (1 + 1e-9)
        start = time.perf_counter()
        solver.advance_to(VORTEX_END)
        seconds = time.perf_counter() - start
        return Outcome(seconds, solver.nacptsteps, density_error(solver, degree))

    steps = trial.options.get("steps") or fewest_steps(run, trial.elements * (degree + 1) * (degree + 2) // 28)
    return fastest(lambda: run(steps))


if __name__ == "__main__":
    serve(measure)
