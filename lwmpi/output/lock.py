"""Keep two runs out of one directory, by a lock that the system drops when its process dies."""

import errno
import fcntl
import logging
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lwmpi.errors import InputError

LOCK = ".lwmpi.lock"


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    """Hold the directory. Raises InputError if another run does, and OSError if it cannot be written to."""
    path = directory / LOCK
    descriptor = _acquire(path)
    try:
        os.ftruncate(descriptor, 0)
        os.write(descriptor, f"process {os.getpid()} on {socket.gethostname()}".encode())
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)


def _acquire(path: Path) -> int:
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                logging.getLogger("lwmpi").warning(
                    f"{path.parent} is on a file system without locks ({error.strerror}): "
                    "nothing keeps a second run out of it."
                )
                return descriptor
            holder = os.read(descriptor, 200).decode(errors="replace") or "just starting"
            os.close(descriptor)
            raise InputError(
                f"{path.parent} is in use by another run ({holder}).\n"
                "Wait until it ends, or set output.directory to another place."
            ) from None
        # The last holder may have removed the file since it was opened here. A lock on that would keep nobody out.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)
