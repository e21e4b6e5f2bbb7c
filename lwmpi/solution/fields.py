"""Conserved and primitive variables at some points, by name."""

import difflib
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from lwmpi.errors import InputError
from lwmpi.files.header import Header


class UnknownVariableError(InputError, KeyError):
    """A name that the equation does not have."""

    def __str__(self) -> str:
        return str(self.args[0])


class Fields(Mapping[str, np.ndarray]):
    """`conserved` is [..., variable]. `coordinates`, x first, and each variable are shaped like [...]."""

    def __init__(self, header: Header, conserved: np.ndarray, coordinates: tuple[np.ndarray, ...]) -> None:
        self.header = header
        self._conserved = conserved
        self._coordinates = coordinates

    @cached_property
    def conserved(self) -> np.ndarray:
        return self._conserved

    @property
    def coordinates(self) -> tuple[np.ndarray, ...]:
        return self._coordinates

    @property
    def x(self) -> np.ndarray:
        return self.coordinates[0]

    @property
    def y(self) -> np.ndarray | None:
        """None in 1-D."""
        return self.coordinates[1] if len(self.coordinates) > 1 else None

    @property
    def z(self) -> np.ndarray | None:
        """None below 3-D."""
        return self.coordinates[2] if len(self.coordinates) > 2 else None

    @property
    def names(self) -> tuple[str, ...]:
        """The conserved variables, then the other primitives."""
        return tuple(dict.fromkeys((*self.header.variables, *self.header.primitives)))

    def __getitem__(self, name: str) -> np.ndarray:
        name = known_name(self, name)
        if name in self.header.variables:
            return self.conserved[..., self.header.variables.index(name)][()]
        return self._primitives[self.header.primitives.index(name)][()]

    def __contains__(self, name: object) -> bool:
        try:
            return bool(known_name(self, name))
        except UnknownVariableError:
            return False

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        with np.printoptions(threshold=6, edgeitems=2, legacy="1.25"):
            return repr(dict(self))

    # A Mapping would compare its arrays, which have no single truth value.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @cached_property
    def _primitives(self) -> tuple[np.ndarray, ...]:
        # Between its nodes a polynomial may leave the admissible states, and then has no primitives but NaN.
        with np.errstate(all="ignore"):
            return tuple(map(np.asarray, self.header.to_primitives(*np.moveaxis(self.conserved, -1, 0))))


def known_name(fields: Fields, name: object) -> str:
    """The variable that `name` stands for, found without reading any values."""
    if name in fields.names:
        return str(name)
    if fields.header.mesh.dimension == 1 and (vector := str(name).removesuffix("_x")) in fields.names:
        return vector
    close = difflib.get_close_matches(str(name).lower(), fields.names, n=1)
    hint = f' Did you mean "{close[0]}"?' if close else ""
    raise UnknownVariableError(f'there is no variable "{name}".{hint} There are: {", ".join(fields.names)}.')
