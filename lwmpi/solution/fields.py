"""Conserved, primitive and derived quantities at some points, by name."""

import difflib
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from lwmpi.ad.graph import topological
from lwmpi.ad.recording import Recording
from lwmpi.ad.roots import argument
from lwmpi.errors import InputError
from lwmpi.files.header import Header
from lwmpi.names import apart


class UnknownVariableError(InputError, KeyError):
    """A name that the equation does not have."""

    def __str__(self) -> str:
        return str(self.args[0])


class Fields(Mapping[str, np.ndarray]):
    """`conserved` is [..., variable]. `coordinates`, x first, and each variable are shaped like [...].

    Some derived quantities need the *extended* state, where the variables and fields are followed by their slopes.
    `values` may be that, or `extend` may give it. With neither, those quantities are NaN.
    """

    def __init__(
        self,
        header: Header,
        values: np.ndarray,
        coordinates: tuple[np.ndarray, ...],
        extend: Callable[[], np.ndarray] | None = None,
    ) -> None:
        self.header = header
        self._values, self._extend = values, extend
        self._coordinates = coordinates

    @cached_property
    def conserved(self) -> np.ndarray:
        return self._state[..., : len(self.header.variables)]

    @cached_property
    def _state(self) -> np.ndarray:
        """With the fields."""
        return self._values[..., : self.header.width]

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

    @property
    def derived(self) -> tuple[str, ...]:
        """The quantities that can be asked for by name too, though they are not among the keys."""
        return self.header.derived

    def __getitem__(self, name: str) -> np.ndarray:
        name = known_name(self, name)
        if name in self.derived:
            formula = _formula(self.header, name)
            inputs = list(np.moveaxis(self._extended if needs_slopes(self.header, name) else self._state, -1, 0))
            return np.asarray(formula(*inputs, *[np.nan] * (formula.inputs - len(inputs)))[0], dtype=float)[()]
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
    def _extended(self) -> np.ndarray:
        return self._values if self._extend is None else self._extend()

    def __getstate__(self) -> dict[str, Any]:
        """A function cannot be pickled, so its result is."""
        return vars(self) | ({"_values": self._extended, "_extend": None} if vars(self).get("_extend") else {})

    @cached_property
    def _primitives(self) -> tuple[np.ndarray, ...]:
        # A run without `scheme.admissibility` may hold states that have no primitives but NaN.
        with np.errstate(all="ignore"):
            return tuple(map(np.asarray, self.header.to_primitives(*np.moveaxis(self._state, -1, 0))))


def alpha_name(fields: Fields) -> str:
    """What plots and exports call the blending coefficient."""
    return apart("alpha", (*fields.names, *fields.derived))


def needs_slopes(header: Header, *names: str) -> bool:
    """Whether any of these is a quantity that is derived from the gradient."""
    formulas = [_formula(header, name) for name in names if name in header.derived]
    slopes = {argument(i) for each in formulas for i in range(header.width, each.inputs)}
    return not slopes.isdisjoint(topological(each.outputs[0] for each in formulas))


def _formula(header: Header, name: str) -> Recording:
    assert header.to_derived is not None
    return Recording(header.to_derived.inputs, (header.to_derived.outputs[header.derived.index(name)],))


def known_name(fields: Fields, name: object) -> str:
    """The variable that `name` stands for, found without reading any values."""
    names = (*fields.names, *fields.derived)
    if name in names:
        return str(name)
    if fields.header.mesh.dimension == 1 and (vector := str(name).removesuffix("_x")) in names:
        return vector
    close = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f' Did you mean "{close[0]}"?' if close else ""
    raise UnknownVariableError(f'there is no variable "{name}".{hint} There are: {", ".join(names)}.')
