"""What `lwmpi run` prints before and after the time loop."""

from collections.abc import Sequence

from lwmpi.config import Settings
from lwmpi.mesh.gmsh.outer_faces import JOINED
from lwmpi.simulation.result import Result, ThinnestElement

_CAUSES = {
    "waves": "waves",
    "boundary": "boundary data",
    "source": "sources",
    "max_dt": "time.max_dt",
    "data": "changes in time",
    "output": "output times",
    "redo": "redoing",
    "diffusion": "diffusion",
}


def by(counts: tuple[int, ...]) -> str:
    return " x ".join(map(str, counts))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def heading(settings: Settings, ranks: int) -> str:
    equation, problem = (part.name.rpartition(":")[2] for part in (settings.equation, settings.problem))
    scheme = f"{settings.scheme.method} of degree {settings.scheme.degree}"
    if settings.scheme.preset != "none":
        flux = settings.scheme.flux.name.rpartition(":")[2]
        scheme += f" ({flux}, time order {settings.scheme.time_order}, safety {settings.time.safety:g})"
    text = f"{problem} ({equation}): {by(settings.outline.elements)} elements, {scheme}, {counted(ranks, 'rank')}"
    if settings.mesh.file is not None:
        sides = {side: boundary.name.rpartition(":")[2] for side, boundary in settings.boundaries.items()}
        sides |= {side: "periodic" for side, remark in settings.outline.remarks.items() if remark == JOINED}
        text += "\nsides: " + ", ".join(f"{side} ({name})" for side, name in sides.items())
    return text


def levels(elements: Sequence[int], work_saved: float) -> str:
    saving = f"; {work_saved:.3g} times less work than global steps" * (work_saved != 1)
    if len(elements) == 1:
        return f"one, of {counted(elements[0], 'element')}{saving}"
    return f"{', '.join(f'{count:,}' for count in elements)} elements, from the longest steps to the shortest{saving}"


def thinnest(element: ThinnestElement) -> str:
    return f"{element.width:.3g} wide, at ({', '.join(f'{x:.4g}' for x in element.place)})"


def summary(result: Result) -> str:
    seconds = result.seconds
    redone = f" ({result.redone_steps:,} redone)" if result.redone_steps else ""
    cause = f", as {result.reason}" if result.status == "finished" and result.reason else ""
    lines = [
        f"{result.status} at t = {result.time:.6g} after {counted(result.steps, 'step')}{redone}{cause}",
        f"{seconds.total:.2f} s in all: {seconds.compile:.2f} s compiling, {seconds.stepping:.2f} s stepping "
        f"({result.ns_per_point_step:.1f} ns a point and step), {seconds.output:.2f} s output",
    ]
    if causes := [f"{_CAUSES[cause]} {count:,}" for cause, count in result.steps_set_by.items() if count]:
        lines.append(f"steps set by: {', '.join(causes)}")
        blended, scaled = _percent(result.blended_share), _percent(result.scaled_share)
        bounded = f", {_percent(result.bounded_share)} kept within bounds" if result.bounded_share else ""
        lines.append(f"elements limited, on average: {blended} blended, {scaled} scaled{bounded}")
    if len(result.levels) > 1 or result.work_saved != 1:
        lines.append(f"levels: {levels(result.levels, result.work_saved)}")
    if result.thinnest:
        lines.append(f"thinnest element: {thinnest(result.thinnest)}")
    if result.steps_set_by["diffusion"] > result.steps / 2:
        lines.append("Diffusion set the steps, so elements of half the size would need four times as many.")
    if result.minima:
        lines.append("minima: " + ", ".join(f"{name} {value:.4g}" for name, value in result.minima.items()))
    if result.errors:
        width = max(map(len, ["errors", *result.errors]))
        lines.append(f"{'errors':{width}}  {'L1':>12}  {'L2':>12}  {'Linf':>12}")
        for name, norms in result.errors.items():
            lines.append(f"{name:{width}}  {norms.l1:12.6e}  {norms.l2:12.6e}  {norms.linf:12.6e}")
    lines.append(f"results in {result.directory}")
    if result.status == "stopped":
        lines.append(f"It stopped early because {result.reason}. Continue it with --resume.")
    return "\n".join(lines)


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
