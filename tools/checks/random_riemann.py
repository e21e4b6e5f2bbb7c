"""Run seeded random Riemann problems with default settings, and check that they stay positive and conserve.

    python -m tools.checks.random_riemann [--count 200] [--first 0] [--gases euler ...] [key=value ...]

Exits 1 if any problem fails, and prints that problem's config. Overrides apply to every problem.
"""

import argparse
import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lwmpi.config import load_settings
from lwmpi.equations.registry import EQUATIONS
from lwmpi.errors import RunError
from lwmpi.parallel.world import World
from lwmpi.simulation.loop import simulate
from tools.checks.findings import at_most

GASES = {
    "euler": {"name": "euler"},
    "isentropic-euler": {"name": "isentropic-euler"},
    "ryu": {"name": "relativistic", "eos": "ryu"},
    "ideal": {"name": "relativistic", "eos": "ideal"},
}
BOUNDARIES = ("outflow", "periodic", "wall")
ELEMENTS = 32
# An ordinary problem takes a few hundred steps. One that takes this many has stalled.
MAX_STEPS = 50_000
COUNT, DRIFT = 200, "4e-15"
"""The docs' campaign, and its largest drift. Other seeds and settings must be within TOLERANCE."""
TOLERANCE = 1e-12


@dataclass(frozen=True)
class Outcome:
    """`drift` is the largest relative change of mass or energy on a closed domain."""

    fault: str | None
    steps: int = 0
    redone_steps: int = 0
    drift: float = 0.0


def random_state(name: str, random: np.random.Generator) -> dict[str, float]:
    """Density and pressure over 12 decades and Mach up to 1000, or p/ρ from 1e-4 to 1e4 and Γ up to 50."""
    density, pressure = 10 ** random.uniform(-6, 6, 2)
    direction = random.choice([-1.0, 1.0])
    if name == "relativistic":
        velocity = np.tanh(direction * random.uniform(0, np.arccosh(50)))
        return {"density": density, "velocity": velocity, "pressure": density * 10 ** random.uniform(-4, 4)}
    mach = direction * 10 ** random.uniform(-1, 3)
    if name == "isentropic-euler":
        return {"density": density, "velocity": mach * np.sqrt(1.4 * density**0.4)}
    return {"density": density, "velocity": mach * np.sqrt(1.4 * pressure / density), "pressure": pressure}


def random_config(gas: str, seed: int) -> dict[str, Any]:
    """Seeds go round the kinds of boundary. An even one has its jump on a face, an odd one inside an element."""
    random = np.random.default_rng([seed, list(GASES).index(gas)])
    name = GASES[gas]["name"]
    left, right = ({key: float(value) for key, value in random_state(name, random).items()} for _ in range(2))
    equation = EQUATIONS[name](**{key: value for key, value in GASES[gas].items() if key != "name"})
    fastest = max(equation.max_speed(equation.from_primitives(equation.state(side)), 0) for side in (left, right))
    return {
        "equation": GASES[gas],
        "problem": {"name": "riemann", "at": 0.5 + seed % 2 * random.random() / ELEMENTS, "left": left, "right": right},
        "mesh": {"domain": [[0, 1]], "elements": [ELEMENTS]},
        "boundaries": BOUNDARIES[seed % len(BOUNDARIES)],
        "time": {"end": float(0.6 / fastest), "max_steps": MAX_STEPS},
    }


def attempt(config: dict[str, Any], overrides: Sequence[str] = (), documented: bool = False) -> Outcome:
    try:
        result = simulate(load_settings(config, list(overrides)), World.everyone(), write=False)
    except RunError as error:
        return Outcome(str(error))
    start, end = result.totals.initial, result.totals.final
    closed = [] if config["boundaries"] == "outflow" else [name for name in start if name != "momentum"]
    drift = max((abs(end[name] / start[name] - 1) for name in closed), default=0.0)
    fault = None
    if result.status != "finished":
        fault = f"stalled at {result.time / config['time']['end']:.1%} of its time"
    elif not all(value > 0 for value in result.minima.values()):
        fault = f"a constraint is not positive: {result.minima}"
    elif not (at_most(drift, DRIFT) if documented else drift <= TOLERANCE):
        fault = f"mass or energy changed by {drift:.1e}"
    return Outcome(fault, result.steps, result.redone_steps, drift)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    parser.add_argument("--count", type=int, default=COUNT, help="problems for each gas")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--gases", nargs="+", choices=GASES, default=list(GASES))
    arguments = parser.parse_args()
    if arguments.count < 1:
        parser.error("--count must be at least 1")
    logging.disable(logging.WARNING)  # most of these flows are too violent for 32 elements
    failures = 0
    for gas in arguments.gases:
        outcomes = []
        for seed in range(arguments.first, arguments.first + arguments.count):
            config = random_config(gas, seed)
            outcomes.append(attempt(config, arguments.overrides, seed < COUNT and not arguments.overrides))
            if outcomes[-1].fault:
                failures += 1
                print(f"{gas}, seed {seed}: {outcomes[-1].fault}\n  {json.dumps(config)}", flush=True)
        print(
            f"{gas}: {sum(not each.fault for each in outcomes)} of {len(outcomes)} passed; "
            f"{sum(each.steps for each in outcomes)} steps (at most {max(each.steps for each in outcomes)} in one), "
            f"{sum(each.redone_steps for each in outcomes)} redone; "
            f"largest drift {max(each.drift for each in outcomes):.1e}",
            flush=True,
        )
    return 1 if failures else 0


if __name__ == "__main__":
    raise SystemExit(main())
