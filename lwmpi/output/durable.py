"""Write a file so that a crash at any moment leaves either all of it or none."""

import errno
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lwmpi.errors import InputError, RunError

UNFINISHED = re.compile(r"\.lwmpi-[0-9a-f]{16}\.partial")
"""The name that a file has until it is complete."""


def unfinished(path: Path) -> Path:
    """A temporary name beside `path`. It is never used twice, for ranks of a killed run may still be writing."""
    return path.with_name(f".lwmpi-{secrets.token_hex(8)}.partial")


def publish(temporary: Path, path: Path) -> None:
    """Give a complete file its name, once it is on the disk."""
    _sync(temporary)
    temporary.replace(path)
    _sync(path.parent)


def discard(temporary: Path) -> None:
    """Remove what a failed write left, if the file system still allows it."""
    with suppress(OSError):
        temporary.unlink()


def write_text(path: Path, text: str) -> None:
    temporary = unfinished(path)
    try:
        with writing(path):
            temporary.write_text(text, encoding="utf-8")
            publish(temporary, path)
    finally:
        discard(temporary)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the file system's refusals into a message about `path`."""
    try:
        yield
    except OSError as error:
        cure = "Make room" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "Put that right"
        raise RunError(
            f"cannot write {path}: {error.strerror or error}.\n"
            f"The files written before it are intact. {cure}, then continue with --resume."
        ) from error


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}.") from error


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some network file systems cannot sync a directory.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)
