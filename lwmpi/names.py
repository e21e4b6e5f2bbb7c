"""Keeping a user's names, such as a tracer's, apart from lwmpi's own."""

from collections.abc import Collection, Iterable


def apart(name: str, taken: Collection[str]) -> str:
    """The name, with as many underscores after it as it needs to differ from those."""
    while name in taken:
        name += "_"
    return name


def distinct(names: Iterable[str]) -> list[str]:
    """The first use of each name keeps it."""
    given = list(names)
    found: list[str] = []
    for name in given:
        found.append(apart(name, [*given, *found]) if name in found else name)
    return found
