"""The points, curves, surfaces and volumes of the geometry that a .msh file's nodes and elements lie on."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from lwmpi.mesh.gmsh.sections import Numbers

EntityKey = tuple[int, int]
"""An entity's dimension and number."""


class Entity(NamedTuple):
    """Partitioning cuts a `parent` into entities with `partitions`. Any other entity is its own parent."""

    parent: EntityKey
    groups: list[int]
    bounded_by: list[int]
    partitions: list[int]


def read_entities(numbers: Numbers, partitioned: bool) -> dict[EntityKey, Entity]:
    if partitioned:
        numbers.one("size")
        numbers.take("int", 2 * numbers.count("ghost entities"))
    entities = {}
    for dimension, count in enumerate([numbers.count("entities") for _ in range(4)]):
        for _ in range(count):
            key = dimension, numbers.one("int")
            parent = (numbers.one("int"), numbers.one("int")) if partitioned else key
            partitions = numbers.take("int", numbers.count("partitions")).tolist() if partitioned else []
            numbers.take("real", 6 if dimension else 3)
            groups = np.abs(numbers.take("int", numbers.count("groups"))).tolist()
            bounds = np.abs(numbers.take("int", numbers.count("bounding entities"))).tolist() if dimension else []
            # A cut between partitions has the groups of the cells that it runs through.
            entities[key] = Entity(parent, groups if parent[0] == dimension else [], bounds, partitions)
    return entities


def parent_of(key: EntityKey, entities: Mapping[EntityKey, Entity]) -> EntityKey:
    return entities[key].parent if key in entities else key


def closure(key: EntityKey, entities: Mapping[EntityKey, Entity]) -> set[EntityKey]:
    """An entity with its boundary, down to the points."""
    found = layer = {key}
    while layer := {(own[0] - 1, tag) for own in layer if own in entities for tag in entities[own].bounded_by}:
        found = found | layer
    return found


def lacks_partitions(entities: Mapping[EntityKey, Entity], filled: Collection[EntityKey]) -> bool:
    """Whether a partition is listed with cells that Gmsh would have saved, but none of its entities is `filled`."""
    dimension = max((dimension for dimension, _ in filled), default=0)
    parts = {key: entity for key, entity in entities.items() if key[0] == dimension and entity.partitions}
    saves_all = not any(entity.groups for entity in parts.values())
    listed = {number for entity in parts.values() if entity.groups or saves_all for number in entity.partitions}
    held = {number for key, entity in parts.items() if key in filled for number in entity.partitions}
    return bool(held and listed - held)
