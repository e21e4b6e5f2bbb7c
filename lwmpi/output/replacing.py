"""Write a picture or a table, which can be made again, without ever leaving half of one under its name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lwmpi.errors import RunError
from lwmpi.output.durable import discard, publish, unfinished


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name to write to, which becomes `path` at the end of the block."""
    draft = unfinished(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        publish(draft, path)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}.") from error
    finally:
        discard(draft)
