"""Messages for code that cannot be traced, pointing at the user's own line."""

import traceback
from pathlib import Path
from typing import NoReturn

import numpy as np

from lwmpi.errors import TraceError

_MACHINERY = (Path(__file__).parent, Path(np.__file__).parent)


def refuse(cause: str, advice: str) -> NoReturn:
    """Raise a TraceError at the innermost line that belongs neither to the tracer nor to NumPy."""
    frame = next(
        frame
        for frame in reversed(traceback.extract_stack())
        if not any(Path(frame.filename).is_relative_to(folder) for folder in _MACHINERY)
    )
    line = f"\n    {frame.line}" if frame.line else ""
    raise TraceError(f"{frame.filename}:{frame.lineno}: {cause}.{line}\n{advice}")
