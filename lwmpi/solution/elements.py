"""A snapshot's conserved variables, element by element. A large one stays in its file until it is needed."""

import math
import os
import weakref
import zlib
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from lwmpi.errors import InputError
from lwmpi.files.durable import reading
from lwmpi.files.header import check, stored_checksum

HELD_BYTES = 2**26
"""Up to this size, the values are read at once."""
PIECE_BYTES = 2**23


class Elements:
    """Elements are numbered as in the file, along x first.

    The file stays open, so these remain its values when a later run deletes or replaces it.
    """

    def __init__(self, shape: tuple[int, ...], axes: int, array: np.ndarray | None = None) -> None:
        """The first `axes` of the shape are the elements'."""
        self.shape, self._axes, self._array = shape, axes, array
        self.count, self._each = math.prod(shape[:axes]), shape[axes:]
        self.at_once = max(1, PIECE_BYTES // (8 * math.prod(self._each)))
        """How many make a piece that is quick to work on, and small beside the whole."""
        self._file: _OpenFile | None = None

    @classmethod
    def of(cls, path: Path, file: h5py.File, descriptor: int, axes: int) -> "Elements":
        """Checked against their checksum. `descriptor` is that of the open `file`."""
        dataset = file["conserved"]
        # Another program may have rewritten the dataset in chunks, and then it has no offset.
        if dataset.nbytes <= HELD_BYTES or dataset.id.get_offset() is None:
            elements = cls(dataset.shape, axes, dataset[...])
        else:
            elements = cls(dataset.shape, axes)
            elements._file = _OpenFile(path, descriptor, dataset.id.get_offset())
        found = 0
        for numbers in elements.pieces():
            found = zlib.crc32(elements.take(numbers).data, found)
        check(path, "conserved", found, stored_checksum(file, "conserved"))
        return elements

    def pieces(self) -> list[np.ndarray]:
        return np.split(np.arange(self.count), range(self.at_once, self.count, self.at_once))

    def whole(self) -> np.ndarray:
        if self._array is None:
            self._array, self._file = self._read(np.arange(self.count)).reshape(self.shape), None
        return self._array

    def take(self, numbers: np.ndarray) -> np.ndarray:
        """[number, node…, variable]"""
        if self._array is not None:
            return np.asarray(self._array.reshape(self.count, *self._each)[numbers])
        distinct, places = np.unique(numbers, return_inverse=True)
        return self._read(distinct) if np.array_equal(distinct, numbers) else self._read(distinct)[places]

    def some(self) -> np.ndarray:
        """All that are in memory, or else a piece's worth from all over the mesh."""
        if self._array is not None:
            return self._array
        return self.take(np.unique(np.random.default_rng(0).integers(self.count, size=self.at_once)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.shape, self._axes, self.whole())

    def _read(self, numbers: np.ndarray) -> np.ndarray:
        """`numbers` ascend."""
        assert self._file is not None
        values = np.empty((len(numbers), *self._each))
        firsts = np.flatnonzero(np.diff(numbers, prepend=-2) != 1).tolist()
        for first, last in zip(firsts, [*firsts[1:], len(numbers)], strict=False):
            self._file.read(values[first:last], int(numbers[first]) * values[0].nbytes)
        self._file.check()
        return values


class _OpenFile:
    def __init__(self, path: Path, descriptor: int, offset: int) -> None:
        self._path, self._descriptor, self._offset = path, os.dup(descriptor), offset
        weakref.finalize(self, os.close, self._descriptor)
        self._stamp = self._changed_at()

    def read(self, values: np.ndarray, start: int) -> None:
        rest, position = values.data.cast("B"), self._offset + start
        with reading(self._path):
            while rest:
                count = os.preadv(self._descriptor, [rest[: 2**30]], position)
                if not count:
                    raise self._gone()
                rest, position = rest[count:], position + count

    def check(self) -> None:
        if self._changed_at() != self._stamp:
            raise self._gone()

    def _changed_at(self) -> int:
        with reading(self._path):
            return os.fstat(self._descriptor).st_mtime_ns

    def _gone(self) -> InputError:
        return InputError(f"{self._path} has been written over since it was loaded. Load it again.")
