"""The boundary of each side of the domain."""

from collections.abc import Sequence

from lwmpi.config.components import Family, component
from lwmpi.config.conversion import Converter
from lwmpi.config.entry import Entry, Key, advice, match
from lwmpi.config.settings import PERIODIC, Component
from lwmpi.config.user_files import UserFiles
from lwmpi.mesh.file_mesh import FileMesh
from lwmpi.mesh.gmsh.outer_faces import JOINED, LOST, UNNAMED
from lwmpi.mesh.mesh import SIDES
from lwmpi.problems.boundaries import Boundary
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
    every = _ALL_SIDES[: 2 * max(dimension, 2)]
    given = _by_side(entry, _side_keys(entry, dimension), every)
    entries = _by_side(default, _side_keys(default, dimension), every) | given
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


def named_sides(entry: Entry) -> list[str]:
    """The keys that may be sides, with a condition that is not periodic."""
    keys = entry.value.items() if isinstance(entry.value, dict) else ()
    return sorted(w for w, item in keys if item.value is not None and not match(w, ["name"]) and not _is_periodic(item))


def file_boundaries(
    entry: Entry, default: Entry, mesh: FileMesh, files: UserFiles, converter: Converter
) -> dict[str, Component]:
    """The same for the sides of a mesh from a file. Keys that are no side are parameters of the boundary for all."""
    sides, joined = mesh.side_names, [name for name, remark in mesh.remarks.items() if remark == JOINED]
    if isinstance(entry.value, dict):
        entry = entry.holding({w: e for w, e in entry.value.items() if not (match(w, joined) and _is_periodic(e))})
    listed = f"The mesh's sides are: {', '.join(sides)}." if sides else "The mesh is periodic all round."
    keys = entry.section(("boundaries",), [*sides, "name"], closed=False) if isinstance(entry.value, dict) else {}
    for word, item in keys.items():
        could_be_side = "name" not in keys or _is_boundary(item)
        if word not in (*sides, "name") and item.value is not None and could_be_side:
            if group := match(word, list(mesh.remarks)):
                raise item.error((), f'the group "{group}" takes no condition, as it {mesh.remarks[group]}. {listed}')
            hint = advice(word, sides) if sides else ""
            raise item.error((), f'the mesh has no side "{word}". {f"{hint} " * hint.startswith("Did")}{listed}')
    usual = {} if default.value == PERIODIC else _by_side(default, sides, sides, strict=False)
    entries = usual | _by_side(entry, sides, sides, strict=False)
    result = {}
    for side in sides:
        if side not in entries:
            what = "the faces that are in no physical group, called" if side == UNNAMED else "the side"
            lost = [f' The group "{name}" {LOST}.' for name, remark in mesh.remarks.items() if remark == LOST]
            raise entry.error(
                ("boundaries",), f'there is no condition for {what} "{side}". {listed}{"".join(lost[:1])}'
            )
        result[side] = component(*entries[side], _FAMILY, files, converter)
        if result[side].name == PERIODIC:
            message = (
                f'"{side}" is not joined to another side. Write mesh.periodic: [[{side}, other]], and give neither '
                "a condition"
            )
            raise entries[side][0].error(("boundaries", side), message)
    return result


def overruled(entry: Entry, mesh: FileMesh) -> tuple[str, ...]:
    """A warning if the file's $Periodic, which may only serve to mesh two sides alike, beats the boundary for all."""
    keys = entry.value if isinstance(entry.value, dict) else {}
    for_all = entry.child("name") if isinstance(entry.value, dict) else entry
    names = [f'"{name}"' for name in mesh.unasked if not any(match(word, [name]) for word in keys)]
    if not names or for_all is None or for_all.value is None or _is_periodic(for_all):
        return ()
    cure = "Give each group its own: `periodic` keeps them joined, and any other parts them."
    if f'"{UNNAMED}"' in names:
        cure = "To part faces that are in no group, put them in physical groups, and give each its own."
    return (
        f"the file's $Periodic joins {' and '.join(names)}, so the boundary for all sides does not apply there. {cure}",
    )


def _is_periodic(entry: Entry) -> bool:
    return bool(match(str((entry.child("name") or entry).value), [PERIODIC]))


def _is_boundary(entry: Entry) -> bool:
    named = entry.child("name") or entry
    return (
        isinstance(named.value, Boundary)
        or bool(match(str(named.value), _FAMILY.shipped))
        or ".py:" in str(named.value)
    )


def _side_keys(entry: Entry, dimension: int) -> list[str]:
    """Below 3-D, `back` and `front` beside the name of a user's boundary are its parameters."""
    name = entry.child("name")
    is_users = name is not None and not (isinstance(name.value, str) and match(name.value, _FAMILY.shipped))
    return _ALL_SIDES[:4] if dimension < 3 and is_users else _ALL_SIDES


def _by_side(
    entry: Entry, sides: Sequence[str], every: Sequence[str], strict: bool = True
) -> dict[str, tuple[Entry, Key]]:
    """The sides that are given. A name with its parameters stands for every side that has no entry of its own."""
    key = ("boundaries",)
    if not isinstance(entry.value, dict):
        return {} if entry.value is None else dict.fromkeys(every, (entry, key))
    entries = entry.section(key, [*sides, "name"], closed=False)
    common = {word: item for word, item in entries.items() if word not in sides}
    if "name" not in common:
        for word, item in common.items() if strict else ():
            raise item.error((), f'unknown key "{word}" in boundaries. {advice(word, every)}')
        common = {}
    result: dict[str, tuple[Entry, Key]] = dict.fromkeys(every, (entry.holding(common), key)) if common else {}
    for side, item in entries.items():
        replaced = "name" in common and common["name"].origin.is_override and not item.origin.is_override
        if match(side, sides) and item.value is not None and not replaced:
            result[side] = item, (*key, side)
    return result
