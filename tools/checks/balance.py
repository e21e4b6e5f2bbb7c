"""Beds, materials, tracers and stiff sources against what is known of them, with default settings.

python -m tools.checks.balance [rest] [shores] [orders] [tracers] [stiff]

The exit status is 1 if any check fails.
"""

import argparse
import itertools
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from lwmpi.config import build_case, load_settings
from lwmpi.parallel.world import World
from lwmpi.simulation.loop import simulate
from tools.checks import balance_laws as laws
from tools.checks.diffusion import started
from tools.checks.findings import Findings, at_least, at_most, reaches_orders, report, rounds_to

WAVY = {"mesh.mapping": "wavy"}


def run(config: laws.Config | str, *overrides: Any) -> Any:
    return simulate(load_settings(config, list(overrides)), World.everyone(), write=False)


def states(config: laws.Config | str, *overrides: Any, every: int = 10**6) -> Iterator[np.ndarray]:
    """[component, …] at the start, every so many steps, and at the end."""
    solver = started(config, *overrides)
    yield np.moveaxis(solver.state(), -1, 0).copy()
    while solver.time < solver.case.end_time:
        solver.advance(solver.case.end_time, every)
        yield np.moveaxis(solver.state(), -1, 0).copy()


def drift(config: laws.Config, *overrides: Any) -> float:
    """How far any component has moved at any node."""
    first, *_, last = states(config, *overrides)
    return float(np.abs(last - first).max())


def order(config: laws.Config, name: str, counts: tuple[int, int], *overrides: Any, norm: str = "l2") -> float:
    """With global steps, as `auto` might take local ones on the finer mesh alone."""
    overrides = "time.stepping=global", *overrides
    coarse, fine = (getattr(run(config, {"mesh.elements": n}, *overrides).errors[name], norm) for n in counts)
    return float(np.log(coarse / fine) / np.log(counts[1] / counts[0]))


def lost(result: Any, name: str) -> float:
    return abs(result.totals.final[name] / result.totals.initial[name] - 1)


def ripple_error(bed: str, dimension: int, *overrides: Any) -> float:
    """A ripple of 1e-6 against a tenth of one of 1e-5, as a share of its height. Noise would not scale."""
    found = []
    for height in (1e-6, 1e-5):
        rest, _ = states(laws.lake(bed, dimension), {"time.end": 1e-9}, *overrides)
        *_, last = states(laws.lake(bed, dimension, height), {"time.end": 1.5}, *overrides)
        found.append((last[0] - rest[0]) / height)
    return float(np.abs(found[1] - found[0]).max())


def overstep(config: laws.Config, *overrides: Any) -> tuple[float, float]:
    """How far the last tracer's fraction leaves [0, 1] in any step, and the share of it that is lost."""
    index = build_case(load_settings(config, list(overrides))).physics.count - 1
    worst = max(np.abs(u[index] / u[0] - 0.5).max() - 0.5 for u in states(config, *overrides, every=1))
    return float(worst), lost(run(config, *overrides), "dye_density")


def run_up(*overrides: Any) -> float:
    """The highest bed that the example's wave covers by more than 1e-4."""
    return max(float(u[-1][u[0] > 1e-4].max()) for u in states("beach", *overrides, every=10))


def rest() -> Findings:
    for bed, (dimension, mesh) in itertools.product(
        ("smooth", "step", "island", "ragged"), ((1, {}), (2, {}), (2, WAVY))
    ):
        moved, noise = drift(laws.lake(bed, dimension), mesh), ripple_error(bed, dimension, mesh)
        yield (
            f"lake, {bed}, {dimension}-D {mesh or ''}: moves {moved:.1e}, ripple off {noise:.2e}",
            moved < 1e-14 and noise < 1.1e-4,
        )
    for dimension, sides, flux in itertools.product((1, 2), ("wall", "given", "far-field"), ("rusanov", "hllc")):
        moved = drift(laws.atmosphere(dimension, sides), {"scheme.flux": flux}, WAVY if dimension > 1 else {})
        yield f"atmosphere, {dimension}-D, {sides}, {flux}: moves {moved:.1e}", moved < 5e-15


def shores() -> Findings:
    cases = [
        ("Ritter", laws.ritter(), 50, "3.1e-3", "3.9e-4"),
        ("Thacker, 1-D", laws.bowl(), 40, "2.8e-3", "6.9e-4"),
        ("Thacker, 2-D", laws.bowl(2), 10, "1.5e-2", "1.6e-3"),
    ]
    for name, config, count, coarsest, finest in cases:
        results = [run(config, {"mesh.elements": count * factor}) for factor in (1, 2, 4, 8)[: 4 - (count == 10)]]
        errors, water = [r.errors["depth"].l1 for r in results], max(lost(r, "depth") for r in results)
        steps = [(r.steps, r.redone_steps) for r in results]
        falls = errors == sorted(errors, reverse=True) and errors[-1] < 0.65 ** (len(errors) - 1) * errors[0]
        yield (
            f"{name}: L1 {' '.join(f'{e:.2e}' for e in errors)}, loses {water:.1e}, steps {steps}",
            falls and at_most(errors[0], coarsest) and at_most(errors[-1], finest) and water < 2e-15,
        )
    found, law = run_up(), 2.831 * 19.85**0.5 * 0.019**1.25
    yield f"run-up {found:.4f}, by Synolakis's law {law:.4f}", rounds_to(found, "0.0874")


def orders() -> Findings:
    cases = {
        "sound into another medium": (laws.interface(), "pressure", (80, 160), "2.00 3.09 4.00 4.98 5.99"),
        "sound into a 1000 times lighter one": (
            laws.interface(1, 0.004, 0.001),
            "velocity",
            (160, 320),
            "1.98 3.05 3.98 4.98 5.99",
        ),
        "non-conservative": (laws.manufactured(), "a", (24, 48), "2.03 2.98 3.99 4.98 5.99"),
        "non-conservative, curved 2-D": (laws.manufactured(2), "a", (16, 24), "1.97 2.94 4.00 4.86 5.98"),
    }
    for name, (config, variable, counts, figures) in cases.items():
        found = [order(config, variable, counts, {"scheme.degree": degree}) for degree in range(1, 6)]
        yield reaches_orders(name, found, figures)
    for contrast in (4.0, 10.0, 1000.0):
        result = run(laws.layers(contrast))
        first, *_, last = map(laws.elastic_energy, states(laws.layers(contrast)))
        text = (
            f"layers of contrast {contrast:g}: {result.redone_steps} steps redone, {result.blended_share:.1%} blended"
        )
        yield f"{text}, energy {last / first - 1:.1e}", not result.redone_steps and 0.999 < last / first <= 1


def tracers() -> Findings:
    for dimension, pressure, changes in (
        (1, 10.0, {}),
        (1, 1e5, {"scheme.degree": 1}),
        (1, 1e3, {"scheme.flux": "hllc", "scheme.degree": 5}),
        (2, 100.0, {}),
        (2, 100.0, WAVY | {"scheme.flux": "hllc", "scheme.degree": 2}),
    ):
        worst, gone = overstep(laws.dyed_blast(dimension, pressure), changes)
        yield (
            f"dye, {dimension}-D, pressure {pressure:g} {changes or ''}: out by {worst:.0e}, loses {gone:.0e}",
            worst < 1e-15 and gone < 1e-12,
        )
    found = [order(laws.dyed_wave(), "dye", (32, 64), {"scheme.degree": degree}) for degree in range(1, 6)]
    yield reaches_orders("smooth dye", found, "2.03 3.01 4.00 4.98 6.00")
    errors = [
        run(laws.dyed_wave(), {"mesh.elements": n, "scheme": {"degree": degree, "admissibility": on}}).errors["dye"].l2
        for degree in range(1, 6)
        for n in (32, 64)
        for on in (True, False)
    ]
    cost = max(np.divide(errors[::2], errors[1::2]))
    yield f"smooth dye: its bounds multiply its error by {cost:.3f}", bool(cost < 1.04)


def stiff() -> Findings:
    for rate in (1.0, 1e2, 1e3, 1e4, 1e6, 1e9, 1e12):
        coarse, fine = (run(laws.relaxation(rate), {"mesh.elements": count}) for count in (20, 40))
        error, ratio = fine.errors["u"].l2, np.log2(coarse.errors["u"].l2 / fine.errors["u"].l2)
        in_order = at_least(ratio, "1.60" if rate == 1e2 else "1.98")
        yield (
            f"rate {rate:g}: {fine.steps} steps, error {error:.1e}, order {ratio:.2f}",
            error < 5e-5 and in_order and (fine.steps, fine.redone_steps) == (486, 0),
        )
    for film in (1e-3, 1e-6, 0.0):
        *_, last = states(laws.friction(film))
        front, result = -50 + 100 * np.flatnonzero(last[0].ravel() > 0.01)[-1] / last[0].size, run(laws.friction(film))
        yield (
            f"friction, film {film:g}: front at {front:.1f}, {result.steps} steps",
            rounds_to(front, "15.0") and result.steps == 130,
        )


def main() -> int:
    checks = {check.__name__: check for check in (rest, shores, orders, tracers, stiff)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("checks", nargs="*", help=f"of {', '.join(checks)}; by default all")
    names = parser.parse_args().checks or checks
    if unknown := set(names) - set(checks):
        parser.error(f"there is no check {unknown.pop()}")
    return report(itertools.chain.from_iterable(checks[name]() for name in names))


if __name__ == "__main__":
    sys.exit(main())
