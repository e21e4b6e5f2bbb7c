"""Write a file so that a crash at any moment leaves either all of it or none."""

import ctypes
import errno
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lwmpi.errors import InputError, RunError

UNFINISHED = re.compile(r"\.lwmpi-[0-9a-f]{16}\.partial")
"""The name that a file has until it is complete."""


def unfinished(path: Path) -> Path:
    """A temporary name beside `path`. It is never used twice, for ranks of a killed run may still be writing."""
    return path.with_name(f".lwmpi-{secrets.token_hex(8)}.partial")


def check_room(directory: Path, size: int) -> None:
    """Raise OSError unless the disk has this many bytes free."""
    disk = shutil.disk_usage(directory)
    # Some network file systems report no size at all.
    if disk.total and disk.free < size:
        needs = f"it needs {size / 1e6:.3g} MB, and {disk.free / 1e6:.3g} MB are free"
        raise OSError(errno.ENOSPC, f"no space left on the disk ({needs})")


def reserve(path: Path) -> None:
    """Allocate a file's holes where the file system can, so that a quota or a full disk shows now.

    Inside a collective write, some MPI libraries hang on those and some say nothing.
    """
    # Not os.posix_fallocate: where the file system lacks the call, that has this one process write to every block.
    fallocate = getattr(ctypes.CDLL(None, use_errno=True), "fallocate64", None)
    with path.open("rb+") as file:
        size = ctypes.c_int64(os.fstat(file.fileno()).st_size)
        failed = fallocate is not None and fallocate(file.fileno(), 0, ctypes.c_int64(0), size)
        if failed and (number := ctypes.get_errno()) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise OSError(number, os.strerror(number))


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
def atomic_write(path: Path) -> Iterator[Path]:
    """A temporary name for a picture or a table, which becomes `path` at the end of the block."""
    draft = unfinished(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        publish(draft, path)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}.") from error
    finally:
        discard(draft)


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
