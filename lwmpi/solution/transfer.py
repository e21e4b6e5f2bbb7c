"""What a remap carries over, and how new elements are made of it: admissible, and at rest where the old ones were."""

from collections.abc import Callable

import numpy as np

from lwmpi.files.admissible_set import AdmissibleSet, evaluated
from lwmpi.mesh.box import Box
from lwmpi.parallel.reductions import largest, smallest
from lwmpi.parallel.world import World
from lwmpi.scheme.physics import Physics
from lwmpi.solution import lakes
from lwmpi.solution.limiting import (
    ROUNDING,
    average,
    bounded_share,
    in_proportion,
    node_axes,
    on_shore,
    ratio,
    safe_share,
    toward,
)
from lwmpi.solution.projection import Data, Projection, Tile
from lwmpi.solution.rest import Levels
from lwmpi.solution.space import Space

Read = Callable[[Box], tuple[np.ndarray, np.ndarray]]
"""From a small box of old elements to their variables and fields, and their blending coefficients."""
Fixed = Callable[[tuple[np.ndarray, ...]], np.ndarray]
"""From coordinates to the new problem's fields and equilibrium there, as [..., component]."""


class Transfer:
    """`states` is [element, node…, component] of the new mesh."""

    def __init__(
        self,
        world: World,
        physics: Physics,
        old: Space,
        read: Read,
        states: np.ndarray,
        fixed: Fixed,
        stepped: bool,
    ) -> None:
        self.admissible = AdmissibleSet.of(physics)
        self._old, self._read, self._states, self._fixed, self._stepped = old, read, states, fixed, stepped
        self._has_equilibrium = physics.size > physics.width
        self._count, self._width, self._dimension = physics.count, physics.width, physics.dimension
        self._axes, self._depth = node_axes(physics.dimension), self.admissible.depth
        self._levels, self.keeps_rest = None, self._has_equilibrium
        """Whether the state at rest varies in space. Changing it to restore a total would then set it moving."""
        if physics.structure.jumps and self._width > self._count and not self._has_equilibrium:
            fields = states[..., self._count : self._width].reshape(-1, self._width - self._count)
            least = smallest(world, fields.min(axis=0))
            self._levels = Levels.of(physics, self.admissible, least)
            self.keeps_rest = bool((largest(world, fields.max(axis=0)) > least).any())
        self.has_lakes = self._levels is not None and self._depth is not None
        if self.has_lakes:
            self._surfaces, self._ceilings = (np.full((*states.shape[:-1], 1), np.nan) for _ in range(2))

    def source(self, tile: Tile) -> Data:
        """Elements on a shore give their subcells alone, as they do in a step."""
        (states, alpha), count = self._read(tile.box), self._count
        shore = on_shore(self.admissible, states, self._dimension)
        least: dict[str, np.ndarray] = {}
        polynomials, subcells = {}, {}
        if self._has_equilibrium:
            polynomials["departure"] = states[..., :count] - self._fixed(tile.coordinates)[..., -count:]
        if self._levels is not None:
            polynomials["levels"] = levels = self._levels.levels(states)
            least |= {"fields": states[..., count:], "-fields": -states[..., count:]}
            if self._depth is not None:
                level, depth = levels[..., [self._depth]], states[..., [self._depth]]
                lake = lakes.in_lake(level, depth, self._is_still(states), self._dimension)
                if self._old.degree == 0:
                    shore, lake = self._shores_and_lakes_of_cells(tile, states)
                subcells["reach"] = depth * lakes.reaches(level, depth, self._dimension)
                subcells["lake"] = np.concatenate([lake, lake * level, lake * depth], axis=-1)
                least |= {"lake": np.broadcast_to(1.0 * self._everywhere(lake), lake.shape), "level": level}
        if any(self.admissible.may_vanish):
            subcells["state"] = states[..., :count]
            least["away from shores"] = np.broadcast_to(1.0 - shore, tile.jacobian.shape)
        alpha = np.where(shore, 1.0, alpha.reshape(shore.shape))
        polynomials["state"] = np.where(alpha == 1, states, self._limited(tile, states))[..., :count]
        return Data(alpha, polynomials, subcells, least)

    def _shores_and_lakes_of_cells(self, tile: Tile, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One node shows no surface. Water is no film if it covers the cell's relief, or if a step left it at rest."""
        assert self._levels is not None and self._depth is not None
        beds, depth = self._fixed(self._old.geometry(tile.box, 2)[0]), states[..., [self._depth]]
        ground = self._levels.levels(np.concatenate([np.zeros((*beds.shape[:-1], self._count)), beds], axis=-1))
        relief = np.ptp(ground[..., [self._depth]], self._axes, keepdims=True)
        return depth <= relief, depth > np.where(self._is_still(states), lakes.FILM_RATIO, 1.0) * relief

    def _is_still(self, states: np.ndarray) -> np.ndarray:
        """Whether a step has left each node's water at rest."""
        assert self._levels is not None and self._depth is not None
        discharge = np.abs(states[..., [v for v in self._levels.moved if v != self._depth]]).sum(-1, keepdims=True)
        noise = ROUNDING**0.5 * states[..., [self._depth]] * evaluated(self._levels.speed, states)
        return np.asarray((discharge <= noise) & self._stepped)

    def _limited(self, tile: Tile, states: np.ndarray) -> np.ndarray:
        """Each element pulled toward its mean just so far that its mean over every overlap is admissible.

        A polynomial that is admissible at its nodes need not be so between them, where a finer element may lie.
        """
        admissible, dimension = self.admissible, self._dimension
        mean = average(tile.jacobian * states, dimension) / average(tile.jacobian, dimension)
        centre = mean[np.ix_(*(each.old for each in tile.overlaps[::-1]))]

        def parts() -> np.ndarray:
            amounts = np.concatenate([tile.jacobian * states, tile.jacobian], axis=-1)
            for axis, each in enumerate(tile.overlaps):
                amounts = each.mean(amounts, axis)
            return np.asarray(amounts[..., :-1] / amounts[..., -1:])

        def least(shares: np.ndarray) -> np.ndarray:
            for axis, each in enumerate(tile.overlaps):
                shares = each.least(shares, axis)
            return shares

        if admissible.may_vanish:
            # The margin leaves room for the rounding of the projection.
            floors = 1e-6 * admissible.constraints_at(centre)
            states = toward(mean, states, least(safe_share(admissible.constraints_at, centre, parts(), floors)))
        for group in admissible.groups:
            means = parts()
            shares = least(bounded_share(admissible, group, in_proportion(group, means, centre), means))
            states = toward(in_proportion(group, states, mean), states, shares)
        return states

    def fill(self, projection: Projection, rows: slice) -> None:
        states, count = self._states[rows], self._count
        states[..., :count] = projection.polynomial("state")
        rough = np.zeros_like(projection.volume, dtype=bool)
        if any(self.admissible.may_vanish):
            rough = ~self._everywhere(projection.least("away from shores") > 0)
            rough |= on_shore(self.admissible, states, self._dimension)
            states[...] = np.where(rough, self._from_subcells(projection, states), states)
        if self._has_equilibrium:
            self._take(projection, states, states[..., self._width :] + projection.polynomial("departure"), True)
        if self._levels is not None:
            fields = states[..., count : self._width]
            first = fields.min(self._axes, keepdims=True)
            # Under fields that are constant and stay so, the projection keeps both rest and totals.
            changed = ~self._everywhere(
                (projection.least("fields") == first) & (-projection.least("-fields") == first) & (fields == first)
            )
            still = self._everywhere(projection.least("lake") > 0) if self.has_lakes else True
            at_rest = self._levels.variables(projection.polynomial("levels"), fields)
            taken = self._take(projection, states, at_rest, changed & still & ~rough)
            if self.has_lakes:
                self._fill_lakes(projection, rows, changed & (rough | (still & ~taken)), changed)

    def _everywhere(self, holds: np.ndarray) -> np.ndarray:
        return np.asarray(holds.all((*self._axes, -1), keepdims=True))

    def _from_subcells(self, projection: Projection, states: np.ndarray) -> np.ndarray:
        """States of the subcells' shape, which is admissible, with the means that conserve."""
        result, count = states.copy(), self._count
        shape, mean = projection.subcells("state"), projection.amounts("state") / projection.old_volume
        own = projection.mean(shape)
        if self._depth is None:
            result[..., :count] = shape + (mean - own)
            return result
        depth = [self._depth]
        weights = np.where(own[..., depth] > 0, ratio(shape[..., depth], own[..., depth]), 1.0)
        shape *= ratio(mean[..., depth], own[..., depth])
        result[..., :count] = shape + weights * (mean - projection.mean(shape))
        result[..., depth] = weights * np.maximum(mean[..., depth], 0.0)
        for group in self.admissible.groups:
            safe = in_proportion(group, result, mean)
            result = toward(
                safe, result, bounded_share(self.admissible, group, safe, result).min(self._axes, keepdims=True)
            )
        return result

    def _take(
        self, projection: Projection, states: np.ndarray, variables: np.ndarray, wanted: np.ndarray | bool
    ) -> np.ndarray:
        """Give the `wanted` elements these variables, where they are admissible. Tracers keep their fractions."""
        offered, mean = states.copy(), projection.mean(states)
        offered[..., : self._count] = variables
        for group in self.admissible.groups:
            if group.carrier is not None:
                moved, kept = list(group.moved), states + in_proportion(group, offered - states, mean)
                offered[..., moved] = np.where(mean[..., [group.carrier]] > 0, kept, offered)[..., moved]
        sound = self.admissible.meets_constraints(offered)[..., None] & np.isfinite(offered)
        taken = wanted & self._everywhere(sound)
        for group in self.admissible.groups:
            bounds, before = (self.admissible.bounds_at(u, group.bounds) for u in (projection.mean(offered), mean))
            taken &= self._everywhere(
                bounds >= np.minimum(before, 0) - ROUNDING * np.abs(before).max(-1, keepdims=True)
            )
        if self.has_lakes:
            taken &= ~on_shore(self.admissible, offered, self._dimension)
        states[...] = np.where(taken, offered, states)
        return np.asarray(taken)

    def _fill_lakes(self, projection: Projection, rows: slice, shore: np.ndarray, changed: np.ndarray) -> None:
        """On a shore, each subcell that was in a lake is filled to that lake's surface, at the velocity that it had."""
        assert self._depth is not None
        states, ceilings = self._states[rows], projection.least("level")
        share, levels, depths = np.split(projection.subcells("lake"), 3, axis=-1)
        levels, depths = ratio(levels, share), ratio(depths, share)
        # A subcell that also has ground well below the surface is at a front, and not on a bank.
        lake = (share > 0) & (levels - ceilings <= lakes.STEP_RATIO * depths)
        held = projection.subcells("state")
        filled = ratio(held, held[..., [self._depth]]) * self._depths(levels, states)
        if self._old.degree:
            room = self._depths(ratio(projection.subcells("reach"), held[..., [self._depth]]), states)
            depth = states[..., [self._depth]]
            is_lifted = changed & (held[..., [self._depth]] > 0) & (room < depth)
            states[..., : self._count] *= np.where(is_lifted, ratio(room, depth), 1.0)
        states[..., : self._count] = np.where(shore & lake, filled, states[..., : self._count])
        self._surfaces[rows] = np.where(lake & (states[..., [self._depth]] > 0), levels, np.nan)
        self._ceilings[rows] = np.where(changed, ceilings, -np.inf)

    def _depths(self, surfaces: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Of still water with these surfaces, over the fields of these states."""
        assert self._levels is not None and self._depth is not None
        levels = surfaces * (np.arange(self._count) == self._depth)
        depths = self._levels.variables(levels, states[..., self._count : self._width])[..., [self._depth]]
        return np.where(depths > 0, depths, 0.0)

    def flood(self, world: World, new: Space, box: Box) -> None:
        """Let lakes cover what is now below their surfaces. Collective."""
        if self._levels is None or self._depth is None:
            return
        states, variables, depth = self._states, self._states[..., : self._count], [self._depth]
        water = np.concatenate([self._surfaces, ratio(variables, variables[..., depth])], axis=-1)

        def was_lake(places: tuple[np.ndarray, ...] | np.ndarray, levels: np.ndarray) -> np.ndarray:
            """Water at the lake's own level, though too shallow to be told from a film."""
            is_level = self._ceilings[places] - levels <= ROUNDING * np.abs(levels)
            return np.asarray(is_level & (states[places][:, depth] > 0))

        def is_reached(places: tuple[np.ndarray, ...], levels: np.ndarray) -> np.ndarray:
            reached = (self._depths(levels[:, None], states[places]) > 0) | was_lake(places, levels[:, None])
            return np.asarray(reached[:, 0])

        indices = box.indices()
        numbers = indices[0] if len(indices) == 1 else np.ravel_multi_index(indices, new.mesh.elements, order="F")
        lakes.flood(world, new.mesh, numbers.ravel(), water, self._ceilings, is_reached)
        flooded = np.isnan(self._surfaces[..., 0]) & ~np.isnan(water[..., 0])
        levels, ratios = water[flooded][:, :1], water[flooded][:, 1:]
        depths = self._depths(levels, states[flooded])
        replaced = (depths > states[flooded][:, depth]) | was_lake(flooded, levels)
        variables[flooded] = np.where(replaced, ratios * depths, variables[flooded])
