"""Run the gallery's examples, and draw them into docs/images.

    mpiexec -n 2 python -m tools.make_gallery [NAME ...]

The runs stay in runs/gallery, and go on from there if the command is given again.
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import lwmpi
from lwmpi.parallel.world import World

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
FAST = {"scheme.preset": "fast"}


class Showpiece(NamedTuple):
    """`view` is the part of the plane that is shown, and `snapshot` the one that is drawn, counted from the first."""

    changes: dict[str, Any]
    plot: dict[str, Any]
    view: tuple[float, ...] = ()
    snapshot: int = -1


SHOWPIECES = {
    "shu-osher": Showpiece(FAST, {"variables": "density"}),
    "beach": Showpiece({"time.end": 55}, {"variables": "surface"}, (-4, 12, -0.05, 0.15)),
    "double-mach": Showpiece(FAST, {"variables": "density"}, (0, 3, 0, 1)),
    "forward-step": Showpiece(FAST, {"variables": "density", "schlieren": True}),
    "jet": Showpiece({"mesh.elements": 160}, {"variables": "density", "log": True}),
    "kelvin-helmholtz": Showpiece(FAST, {"variables": "density"}),
    "rayleigh-taylor": Showpiece(FAST, {"variables": "density"}),
    "orszag-tang": Showpiece(FAST | {"scheme.flux": "hlld"}, {"variables": "density"}),
    "cylinder-wake": Showpiece(
        {}, {"variables": "vorticity", "limits": (-2, 2), "colormap": "RdBu_r"}, (-2, 14, -4, 4)
    ),
    "cavity": Showpiece({}, {"variables": "vorticity", "limits": (-5, 5), "colormap": "RdBu_r"}),
    "viscous-shock-tube": Showpiece({}, {"variables": "density"}, (0.4, 1, 0, 0.3)),
    "taylor-green": Showpiece({"output.every": 5}, {"variables": "vorticity", "slice": "x=0.1"}, snapshot=1),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(SHOWPIECES)}; by default all")
    names = parser.parse_args().names or list(SHOWPIECES)
    if unknown := set(names) - set(SHOWPIECES):
        parser.error(f"there is no picture {unknown.pop()}")
    for name in names:
        piece = SHOWPIECES[name]
        result = lwmpi.run(name, piece.changes | {"output.directory": f"runs/gallery/{name}"}, resume=True)
        if World.everyone().rank == 0:
            solution = lwmpi.load(sorted(result.directory.glob("snapshot_*.h5"))[piece.snapshot])
            figure = solution.plot(**piece.plot)
            if "bed" in solution.derived:
                figure.axes[0].fill_between(solution.x.ravel(), solution["bed"].ravel(), -1, color="tan", zorder=3)
            if piece.view:
                figure.axes[0].axis(piece.view)
            figure.savefig(IMAGES / f"{name}.jpg", dpi=110, bbox_inches="tight", pil_kwargs={"quality": 88})
            print(f"{name}: {result.steps:,} steps in {result.seconds.stepping:.0f} s", flush=True)


if __name__ == "__main__":
    main()
