"""The look of every figure. Figures are made without pyplot, so they need no display and leave no global state."""

import io
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import NullFormatter

from lwmpi.errors import InputError
from lwmpi.files.durable import atomic_write

ALPHA_LABEL = r"blending coefficient $\alpha$"
# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
DASHES = ("-", "--", "-.", ":")
DOTS_PER_INCH = 250
FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff")

_PAPER: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.use_mathtext": True,
    "axes.linewidth": 0.7,
    "axes.titlesize": "medium",
    "font.family": "STIXGeneral",
    "font.size": 11,
    "legend.fontsize": "small",
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "mathtext.fontset": "stix",
    "pdf.fonttype": 42,  # Journals reject Type 3 fonts.
    "ps.fonttype": 42,
}


def styled() -> AbstractContextManager[None]:
    return matplotlib.rc_context(_PAPER)


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """What a notebook shows. Matplotlib's own figures show only once pyplot has been used."""
        picture = io.BytesIO()
        with styled():
            self.savefig(picture, format="png", dpi=110, bbox_inches="tight")
        return picture.getvalue()


@contextmanager
def paper_figure() -> Iterator[Figure]:
    """An empty figure. What is drawn inside the block gets the style."""
    with styled():
        yield _Figure(figsize=(5.0, 3.7), layout="constrained")


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format that the suffix names."""
    kind = path.suffix[1:].lower()
    if kind not in FORMATS:
        raise InputError(f"cannot tell what to write to {path}. End its name in .{', .'.join(FORMATS)}.")
    with styled(), atomic_write(path) as draft:  # Ticks are only made when the figure is drawn.
        figure.savefig(draft, format=kind, dpi=DOTS_PER_INCH, bbox_inches="tight", pad_inches=0.05)


def series_style(index: int) -> dict[str, Any]:
    """A colour, and a marker that still tells the series apart in black and white."""
    return {"color": COLORS[index % len(COLORS)], "marker": MARKERS[index % len(MARKERS)]}


def logarithmic_axes(axes: Axes, ticks: Sequence[int] = ()) -> None:
    """Both axes logarithmic, with these plain numbers along x, or else whole decades."""
    axes.set(xscale="log", yscale="log" if axes.dataLim.y1 > 0 else "linear")
    axes.grid(linewidth=0.4, color="0.88")
    if ticks:
        axes.set_xticks(ticks, labels=map(str, ticks))
        axes.set_xticks([], minor=True)
    else:
        low, high = np.log10(axes.get_xlim())
        axes.set_xlim(10 ** np.floor(low), 10 ** np.ceil(high))
        axes.xaxis.set_minor_formatter(NullFormatter())


def label_of(variable: str) -> str:
    """A variable's name in words: velocity_x is x-velocity."""
    stem, _, last = variable.rpartition("_")
    return (
        f"${last}$-{label_of(stem)}" if stem and last in ("x", "y", "z") else plain(variable.replace("_", " ").strip())
    )


def plain(text: str) -> str:
    """Text that is shown as it is, and not read as mathematics."""
    return text.replace("$", r"\$")
