"""Report an exception in a user's equation, problem, mapping or boundary at the user's own line."""

import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lwmpi.errors import InputError, RunError


@contextmanager
def user_errors() -> Iterator[None]:
    """Turn an exception that came through a user's code into an InputError that shows the innermost such line."""
    try:
        yield
    except (RunError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if _is_users(frame.filename)]
        if isinstance(error, SyntaxError) and error.filename and _is_users(error.filename):
            frames.append(traceback.FrameSummary(error.filename, error.lineno, ""))
        if not frames or any(f"{frame.filename}:{frame.lineno}:" in str(error) for frame in frames):
            raise
        frame = frames[-1]
        line = f"\n    {frame.line}" if frame.line else ""
        key = error.key if isinstance(error, InputError) else None
        raise InputError(f"{frame.filename}:{frame.lineno}: {_summary(error)}{line}", key) from error


def _summary(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    text = error.msg if isinstance(error, SyntaxError) else str(error)
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def _is_users(filename: str) -> bool:
    if filename.startswith(("<frozen", "<string>")):
        return False
    path = Path(filename)
    libraries = [str(Path(__file__).parent), *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))]
    installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    # Compiled extensions give their frames the relative names of their sources.
    return not (installed or path.suffix in (".pyx", ".pxi") or any(map(path.is_relative_to, libraries)))
