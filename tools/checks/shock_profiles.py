"""Compare the two kinds of blending with a fine reference profile of a 1-D example.

    python -m tools.checks.shock_profiles CONFIG REFERENCE [key=value ...]

REFERENCE is a text file, gzipped or not, whose first columns are x and the density at the end time. Prints the
relative L1 errors of the density, and exits 1 unless MUSCL-Hancock's is the smaller. For an example of
docs/examples.md without overrides, neither may be above the figure there.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from lwmpi.config import load_settings
from lwmpi.parallel.world import World
from lwmpi.simulation.loop import simulate
from tools.checks.findings import at_most, report

FIGURES = {
    "shu-osher": {"first-order": "5.5e-3", "muscl-hancock": "3.8e-3"},
    "blast": {"first-order": "4.2e-2", "muscl-hancock": "1.8e-2"},
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("config")
    parser.add_argument("reference", type=Path)
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    arguments = parser.parse_args()
    x, density = np.loadtxt(arguments.reference, usecols=(0, 1), unpack=True)
    errors, figures = {}, {} if arguments.overrides else FIGURES.get(Path(arguments.config).stem, {})
    for blending in ("first-order", "muscl-hancock"):
        with TemporaryDirectory() as directory:
            changes = {"scheme.blending": blending, "output.directory": directory}
            result = simulate(load_settings(arguments.config, [*arguments.overrides, changes]), World.alone())
            solution = result.solution
        reference = np.interp(solution.x, x, density)
        errors[blending] = np.average(abs(solution["density"] - reference), weights=solution.weights)
        errors[blending] /= np.average(reference, weights=solution.weights)
        print(f"{blending:14} {errors[blending]:.3e} in {result.steps} steps")
    findings = [("MUSCL-Hancock's error is the smaller", errors["muscl-hancock"] < errors["first-order"])]
    findings += [(f"{name}: at most {figure}", at_most(errors[name], figure)) for name, figure in figures.items()]
    return report(iter(findings))


if __name__ == "__main__":
    raise SystemExit(main())
