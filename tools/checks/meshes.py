"""Meshes from files against what is known of them. The exit status is 1 if any check fails.

python -m tools.checks.meshes files DIRECTORY CSV   each .msh file's volume against name,volume, and a constant state
python -m tools.checks.meshes shuffled          boxes with shuffled and turned elements, against the boxes
python -m tools.checks.meshes orders            under mesh.refine, on quadrilaterals, split triangles and the bump
python -m tools.checks.meshes cylinder RUN      a run of cylinder-wake, against Inoue and Hatakeyama (2002)
"""

import argparse
import csv
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import lwmpi
from lwmpi.config import load_settings
from lwmpi.config.entry import match
from lwmpi.mesh.gmsh.assembly import read_mesh
from lwmpi.solver.solver import Solver
from tools.checks.diffusion import error, started, table
from tools.checks.findings import Findings, at_least, reaches_orders, report, rounds_to
from tools.checks.mesh_writer import Block, write

SHUFFLED = [
    "quadrants mesh.elements=[7,6]",
    "viscous-shock-tube mesh.elements=[8,5] scheme.flux=rusanov",
    "sedov-3d mesh.elements=[4,3,3] scheme.degree=2 problem.name=regions",
    "taylor-green mesh.elements=[3,3,4] scheme.degree=2 equation.viscosity=0.05 scheme.flux=hll scheme.preset=none",
    "jet mesh.elements=[6,8] scheme.method=mdrk problem.half_width=0.2",
    "orszag-tang mesh.elements=[6,5] scheme.indicator=modal",
]
BALL = {
    "background": {"density": 1, "velocity": 0, "pressure": 0.1},
    "regions": [{"center": [0.2, 0.1, 0.3], "radius": 0.45, "state": {"density": 2, "velocity": 0, "pressure": 10}}],
}


def box_file(path: Path, config: Any, *overrides: Any, order: int = 1, seed: int = 0) -> dict[str, Any]:
    """The same run, on its box as a file."""
    settings = load_settings(config, list(overrides))
    box = settings.outline

    def mapping(*unit: Any) -> Any:
        return box.mapped([lower + s * (upper - lower) for s, (lower, upper) in zip(unit, box.domain, strict=True)])

    write(path, Block(mapping, box.elements), order=order, seed=seed)
    data = settings.to_data()
    pairs = [box.side_names[2 * axis : 2 * axis + 2] for axis, periodic in enumerate(box.periodic) if periodic]
    sides = {side.name: data["boundaries"][side.name] for side in box.sides}
    return data | {"mesh": {"file": path, "periodic": pairs}, "boundaries": sides}


def nodes(solver: Solver) -> tuple[np.ndarray, np.ndarray]:
    """[component, node] of the places, and [node] their weights."""
    element = solver.model.element
    x, jacobian = solver.case.mesh.points(solver.box, element.degree, element.points)
    weights = jacobian.reshape(-1, element.nodes) * element.tensor_weights(element.dimension)
    return np.reshape(x, (len(x), -1)), weights.ravel()


def by_place(solver: Solver, x: np.ndarray | None = None) -> np.ndarray:
    x = nodes(solver)[0] if x is None else x
    return solver.state().reshape(x.shape[1], -1)[np.argsort(np.array([1, np.pi, 0.1**0.5])[: len(x)] @ x)]


def shuffled_error(path: Path, arguments: str, steps: int = 40) -> tuple[float, float]:
    """The largest difference over the largest value, and the largest α."""
    name, *overrides = arguments.split()
    changes = [*overrides, *[{"problem": BALL}] * ("problem.name=regions" in overrides)]
    solvers = started(name, *changes), started(box_file(path, name, *changes))
    for solver in solvers:
        solver.advance(1e9, steps)
    box, other = map(by_place, solvers)
    return float(np.abs(other - box).max() / np.abs(box).max()), float(solvers[1].alpha().max())


def shuffled() -> Findings:
    with tempfile.TemporaryDirectory() as folder:
        for arguments in SHUFFLED:
            found, alpha = shuffled_error(Path(folder, "box.msh"), arguments)
            yield f"{arguments}: {found:.1e}, with α up to {alpha:.2g}", found < 1e-14


def constant(path: Path, steps: int = 50) -> tuple[float, float]:
    """The volume, and how far a uniform flow strays. It is at rest if sides are periodic by a turn."""
    mesh = read_mesh(path, (), (), match)
    velocity = [0.3, 0.2, 0.1][: mesh.dimension] if len(mesh.motions) == 1 else 0
    problem = {"name": "regions", "background": {"density": 1, "velocity": velocity, "pressure": 1}}
    config = {
        "equation": "euler",
        "problem": problem,
        "mesh": {"file": path},
        "boundaries": "given",
        "time": {"end": 1},
    }
    solver = started(config, {"scheme.degree": max(mesh.order, 2)})
    uniform = solver.state().copy()
    solver.advance(1e30, steps)
    return float(nodes(solver)[1].sum()), float(np.abs(solver.state() - uniform).max())


def files(directory: Path, volumes: Path) -> Findings:
    """The table names each file without its suffix."""
    known = {row["name"]: float(row["volume"]) for row in csv.DictReader(volumes.read_text().splitlines())}
    paths = sorted(directory.glob("*.msh"))
    yield f"{len(paths)} files, and {len(known)} volumes", bool(paths) and {path.stem for path in paths} == set(known)
    for path in paths:
        volume, strayed = constant(path)
        miss = abs(volume / known.get(path.stem, np.nan) - 1)
        yield (
            f"{path.stem}: volume {volume:.10g}, off by {miss:.1e}, and a constant state strays by {strayed:.1e}",
            miss < 1e-8 and strayed < 1e-13,
        )


def disc(path: Path, **options: Any) -> Path:
    """Five blocks of one cell, whose corners are shared by three."""

    def outer(quarter: int) -> Any:
        def mapping(s: Any, t: Any) -> Any:
            z = ((1 - s) * 0.4 * (1 + 1j * (2 * t - 1)) + s * np.exp(0.25j * np.pi * (2 * t - 1))) * 1j**quarter
            return z.real, z.imag

        return Block(mapping, (1, 1), (None, "rim", None, None))

    return write(
        path, Block(lambda s, t: (0.8 * s - 0.4, 0.8 * t - 0.4), (1, 1), [None] * 4), *map(outer, range(4)), **options
    )


def refined_order(path: Path, degree: int, refine: int) -> float:
    """Of a wave of density that crosses the mesh."""
    config = {
        "equation": "euler",
        "problem": "wave",
        "mesh": {"file": path},
        "boundaries": "given",
        "time": {"end": 0.3},
    }
    coarse, fine = (
        error(config, {"scheme.degree": degree, "mesh.refine": r}, "scheme.flux=hllc") for r in (refine, refine + 1)
    )
    return float(np.log2(coarse / fine))


def bump_entropy(folder: Path, degree: int, refine: int) -> float:
    """The L2 error of the entropy in a steady flow at Mach 0.5. Sound rings long between the walls, so a
    refined run goes on from the one before it."""

    def mapping(s: Any, t: Any) -> Any:
        x = 0.75 * (2 * s - 1) * (1 + (2 * s - 1) ** 2)
        return x, 0.8 * t + (1 - t) * 0.0625 * np.exp(-25 * x**2)

    config = {
        "equation": "euler",
        "problem": {"name": "regions", "background": {"density": 1.4, "velocity": [0.5, 0], "pressure": 1}},
        "mesh": {"file": write(folder / "bump.msh", Block(mapping, (24, 8)), order=6, seed=1), "refine": refine},
        "boundaries": {"name": "wall", "left": "far-field", "right": "far-field"},
        "scheme": {"degree": degree, "flux": "hllc"},
        "time": {"end": 150 + 50 * refine},
        "output": {"directory": folder / f"run{refine}"},
        "start_from": folder / f"run{refine - 1}" if refine else None,
    }
    solution = lwmpi.run(config, overwrite=True).solution
    entropy = solution["pressure"] / (solution["density"] / 1.4) ** 1.4 - 1
    return float(np.sqrt(np.average(entropy**2, weights=solution.weights)))


def orders() -> Findings:
    with tempfile.TemporaryDirectory() as name:
        for triangles, figures in ((False, "1.98 3.00 3.98 4.98 6.00"), (True, "1.99 3.03 3.99 5.07 6.00")):
            path = disc(Path(name, "disc.msh"), order=4, seed=2, triangles=triangles)
            found = [refined_order(path, degree, (4 if degree < 3 else 3) - triangles) for degree in range(1, 6)]
            yield reaches_orders("triangles" if triangles else "quadrilaterals", found, figures)
        for degree, figure in enumerate(("2.30", "2.95", "3.95"), 1):
            coarse, fine = (bump_entropy(Path(name), degree, refine) for refine in (0, 1))
            yield (
                f"the bump, N = {degree}: {fine:.1e}, at order {np.log2(coarse / fine):.2f}",
                at_least(np.log2(coarse / fine), figure),
            )


def cylinder(run: Path) -> Findings:
    """Over the last four periods of the lift."""
    history = table(run / "history.csv")
    time, drag, lift = history["time"], 2 * history["force_x_cylinder"], 2 * history["force_y_cylinder"]
    (rises,) = np.nonzero((lift[:-1] < 0) & (lift[1:] >= 0))
    first, last = (np.interp(0, lift[i : i + 2], time[i : i + 2]) for i in rises[[-5, -1]])
    within = slice(rises[-5], rises[-1])
    for name, found, wanted, figure in (
        ("Strouhal number", 4 / (last - first), 0.183, "0.183"),
        ("mean drag", np.interp(np.linspace(first, last, 1000), time, drag).mean(), 1.32, "1.34"),
        ("amplitude of the lift", np.ptp(lift[within]) / 2, 0.52, "0.520"),
    ):
        yield f"the {name} is {found:.4f}, against {wanted}", rounds_to(found, figure)


def main() -> int:
    checks: dict[str, Any] = {check.__name__: check for check in (files, shuffled, orders, cylinder)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("check", choices=checks)
    parser.add_argument("paths", nargs="*", type=Path)
    arguments = parser.parse_args()
    return report(checks[arguments.check](*arguments.paths))


if __name__ == "__main__":
    sys.exit(main())
