"""Progress with the time left: a bar on a terminal or in a notebook, and a few plain lines anywhere else."""

import math
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import import_module

from lwmpi.config.settings import TimeSettings
from lwmpi.parallel.launcher import writes_to_terminal

Progress = Callable[[float, int], None]
Draw = Callable[[float, str], None]
"""Shows a bar that is filled to a fraction, and a text beside it."""

_PREPARING = "preparing kernels"


class TimeLeft:
    """The seconds left, from the pace of about the last minute. The step size changes as a flow develops."""

    def __init__(
        self, start: float, end: float, max_steps: int | None, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.start, self.end, self.max_steps, self.clock = start, end, max_steps, clock
        self.marks: deque[tuple[float, float, int]] = deque(maxlen=60)

    def fraction(self, now: float, step: int) -> float:
        """How much of the way to whichever limit comes first is done."""
        by_time = (now - self.start) / (self.end - self.start) if self.end > self.start else 1.0
        return min(1.0, max(by_time, step / self.max_steps if self.max_steps else 0.0))

    def seconds_left(self, now: float, step: int) -> float | None:
        wall = self.clock()
        if not self.marks or wall - self.marks[-1][0] >= 1:
            self.marks.append((wall, now, step))
        first_wall, first_time, first_step = self.marks[0]
        if now <= first_time or step <= first_step:
            return None
        share = (self.end - now) / (now - first_time)
        if self.max_steps is not None:
            share = min(share, (self.max_steps - step) / (step - first_step))
        return max(0.0, share * (wall - first_wall))

    def describe(self, now: float, step: int) -> str:
        left = self.seconds_left(now, step)
        return f"t = {now:.5g}  step {step}" + ("" if left is None else f"  {as_clock(left)} left")


class ResidualLeft(TimeLeft):
    """It gets the residual for the time. The way leads from the first one to the `end`, on a logarithmic scale."""

    def fraction(self, now: float, step: int) -> float:
        self.start = self.start if self.start > self.end else now
        way = (
            math.log(self.start / max(now, self.end)) / math.log(self.start / self.end) if self.start > self.end else 0
        )
        return min(1.0, max(0.0, way, step / self.max_steps if self.max_steps else 0.0))

    def describe(self, now: float, step: int) -> str:
        return f"step {step}" if math.isnan(now) else f"residual {now:.2g}  step {step}"


def as_clock(seconds: float) -> str:
    minutes, second = divmod(round(min(seconds, 1e12)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


class Lines:
    """A line for each tenth of the way, if two seconds have passed, and one a minute in between."""

    def __init__(self, time_left: TimeLeft) -> None:
        self.time_left = time_left
        self.tenth = -1
        self.printed = -float("inf")

    def __call__(self, now: float, step: int) -> None:
        fraction, text = self.time_left.fraction(now, step), self.time_left.describe(now, step)
        tenth, quiet = int(10 * fraction), self.time_left.clock() - self.printed
        if quiet >= 60 or (tenth > self.tenth and (quiet >= 2 or tenth == 10)):
            self.tenth, self.printed = tenth, self.time_left.clock()
            say(f"{int(100 * fraction):3}%  {text}")


class Bar:
    """Redraws ten times a second at most, and at the end. Jupyter drops the output of a kernel that sends too much."""

    def __init__(self, time_left: TimeLeft, draw: Draw) -> None:
        self.time_left, self.draw = time_left, draw
        self.drawn = -float("inf")

    def __call__(self, now: float, step: int) -> None:
        fraction = self.time_left.fraction(now, step)
        if fraction == 1 or self.time_left.clock() - self.drawn >= 0.1:
            self.drawn = self.time_left.clock()
            self.draw(fraction, self.time_left.describe(now, step))


def say(text: str) -> None:
    """Print at once, as a batch job's log needs. A reader that has gone must not cost the run."""
    try:
        print(text, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def showing_progress(settings: TimeSettings) -> Iterator[Progress]:
    """A function to call with the time and step as a run goes on."""
    time_left = TimeLeft(settings.start, settings.end, settings.max_steps)
    if settings.stepping == "steady" and settings.steady:
        time_left = ResidualLeft(0.0, settings.steady, settings.max_steps)
    with _bar() as draw:
        yield Lines(time_left) if draw is None else Bar(time_left, draw)


def _bar() -> AbstractContextManager[Draw | None]:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return nullcontext(_notebook_bar())
    return _terminal_bar() if writes_to_terminal() else nullcontext()


def _notebook_bar() -> Draw:
    """An output that is updated in place. Unlike the bar of `rich`, it needs no widgets to be installed."""

    def content(fraction: float, text: str) -> dict[str, str]:
        line = f"{int(100 * fraction):3}%  {text}"
        return {"text/plain": line, "text/html": f'<progress value="{fraction:.3f}"></progress> <code>{line}</code>'}

    output = import_module("IPython.display").display(content(0, _PREPARING), raw=True, display_id=True)
    return lambda fraction, text: output.update(content(fraction, text), raw=True)


@contextmanager
def _terminal_bar() -> Iterator[Draw | None]:
    from rich import progress
    from rich.console import Console

    console = Console()
    if console.is_dumb_terminal:
        yield None
        return
    columns = progress.BarColumn(), progress.TaskProgressColumn(), progress.TextColumn("{task.description}")
    # Without a thread to refresh it, the bar takes no time from the solver between its calls.
    with progress.Progress(*columns, console=console, auto_refresh=False, transient=True) as bar:
        task = bar.add_task(_PREPARING, total=1.0)
        yield lambda fraction, text: bar.update(task, completed=fraction, description=text, refresh=True)
