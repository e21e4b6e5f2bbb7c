"""The boundary of each side of the domain."""

from lwmpi.config.components import Family, component
from lwmpi.config.conversion import Converter
from lwmpi.config.entry import Entry, Key, advice, match
from lwmpi.config.settings import PERIODIC, Component
from lwmpi.config.user_files import UserFiles
from lwmpi.problems.boundaries import SIDES, Boundary
from lwmpi.problems.sides import BOUNDARIES

_ALL_SIDES = [side for pair in SIDES for side in pair]
_FAMILY = Family("boundary", {PERIODIC: lambda: None, **BOUNDARIES}, Boundary)


def boundaries(
    entry: Entry, default: Entry, dimension: int, files: UserFiles, converter: Converter
) -> dict[str, Component]:
    """Each side's boundary: its own entry, else the one for all sides, else the problem's `default`."""
    sides = [side for pair in SIDES[:dimension] for side in pair]
    for side in _ALL_SIDES[len(sides) :]:
        extra = entry.child(side) if side in _side_keys(entry, dimension) else None
        if extra is not None and extra.value is not None:
            named = f"{', '.join(sides[:-1])} and {sides[-1]}"
            raise extra.error(("boundaries", side), f"a {dimension}-D mesh has only the sides {named}")
    given = _by_side(entry, dimension)
    entries = _by_side(default, dimension) | given
    for side in sides:
        if side not in entries:
            raise entry.error((), f'the key "boundaries.{side}" is missing, and the problem has no default for it')
    result = {side: component(*entries[side], _FAMILY, files, converter) for side in sides}
    for pair in SIDES[:dimension]:
        periodic, other = sorted(pair, key=lambda side: result[side].name != PERIODIC)
        if result[periodic].name == PERIODIC != result[other].name:
            side = other if other in given else periodic
            message = f"{periodic} is periodic but {other} is not. Set both sides, with both or neither periodic"
            raise entries[side][0].error(("boundaries", side), message)
    return result


def _side_keys(entry: Entry, dimension: int) -> list[str]:
    """Below 3-D, `back` and `front` beside the name of a user's boundary are its parameters."""
    name = entry.child("name")
    is_users = name is not None and not (isinstance(name.value, str) and match(name.value, _FAMILY.shipped))
    return _ALL_SIDES[:4] if dimension < 3 and is_users else _ALL_SIDES


def _by_side(entry: Entry, dimension: int) -> dict[str, tuple[Entry, Key]]:
    """The sides that are given. A name with its parameters stands for every side that has no entry of its own."""
    key, sides = ("boundaries",), _side_keys(entry, dimension)
    if not isinstance(entry.value, dict):
        return {} if entry.value is None else dict.fromkeys(_ALL_SIDES, (entry, key))
    entries = entry.section(key, [*sides, "name"], closed=False)
    common = {word: item for word, item in entries.items() if word not in sides}
    if "name" not in common:
        for word, item in common.items():
            raise item.error((), f'unknown key "{word}" in boundaries. {advice(word, sides[: 2 * max(dimension, 2)])}')
    result: dict[str, tuple[Entry, Key]] = dict.fromkeys(_ALL_SIDES, (entry.holding(common), key)) if common else {}
    for side, item in entries.items():
        replaced = "name" in common and common["name"].origin.is_override and not item.origin.is_override
        if match(side, sides) and item.value is not None and not replaced:
            result[side] = item, (*key, side)
    return result
