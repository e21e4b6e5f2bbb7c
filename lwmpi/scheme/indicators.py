"""The shipped indicators, which look at the jumps between elements or at an element's highest modes."""

from collections.abc import Mapping, Sequence
from itertools import permutations
from math import inf, log
from types import MappingProxyType
from typing import NamedTuple

from lwmpi.ad.graph import Value, is_number, substitute, symbol
from lwmpi.ad.taylor import derivative
from lwmpi.equations.base import Equation, State, flat, overrides
from lwmpi.math import exp, maximum, minimum, where
from lwmpi.scheme.admissibility import RAREFIED_RATIO, is_contact
from lwmpi.scheme.indicator import Indicator, Neighbour, Summary
from lwmpi.scheme.operators import Element, pairwise_reduced
from lwmpi.scheme.physics import Physics, Place

SNAP = 0.001
ROUNDING = 1e-9
"""Differences below this share of a quantity are noise."""
LINKS = 3
"""Through how many variables in a row a scale is passed on."""
LOCAL_SHARE = 0.25
"""Of the local range that the other variables pass on to one, the part that it has at least."""


class Span(NamedTuple):
    least: Value
    most: Value


class Ramp(NamedTuple):
    """α rises from 0 to 1 as a measure goes from `first` to `full` times (local range + `floor` · scale)."""

    floor: float
    first: float
    full: float

    def __call__(self, measure: Value, local: Value, scale: Value) -> Value:
        if self.first == inf:
            return 0.0
        ratio = measure / (local + self.floor * scale)
        return minimum(maximum(0.0, (ratio - self.first) / (self.full - self.first)), 1.0) ** 2


class Ramps(NamedTuple):
    """A jump at a face is O(1) of the local range at a shock, and O(h^N) in smooth flow. An element's top Legendre mode
    gives away what makes no jump: a wave that starts at a boundary, or on a line of symmetry."""

    jump: Ramp
    top_mode: Ramp


_NEVER = Ramp(0.0, inf, inf)
# By degree, from 1; the last serves all higher ones. Each ramp starts just above what smooth flows reach on the
# coarsest meshes that resolve them, which `tools/checks/defaults.py` tries. A gas's shocks sharpen themselves.
_GAS = (
    Ramps(Ramp(0.5, 0.045, 0.11), _NEVER),
    Ramps(Ramp(0.5, 0.02, 0.053), _NEVER),
    Ramps(Ramp(0.5, 0.017, 0.067), Ramp(0.5, 0.085, 0.14)),
    Ramps(Ramp(0.5, 0.015, 0.04), Ramp(0.5, 0.06, 0.12)),
)
_OTHER = (
    Ramps(Ramp(0.016, 0.048, 0.16), _NEVER),
    Ramps(Ramp(0.04, 0.02, 0.05), Ramp(0.1, 0.4, 0.75)),
    Ramps(Ramp(0.05, 0.0135, 0.03), Ramp(0.1, 0.06, 0.1)),
    Ramps(Ramp(0.05, 0.0107, 0.017), Ramp(0.1, 0.053, 0.07)),
    Ramps(Ramp(0.05, 0.0095, 0.015), Ramp(0.1, 0.053, 0.07)),
)


class Jump(Indicator):
    """Compares the jumps at faces, and the highest mode, with the range of the watched quantities nearby."""

    @property
    def _watches_variables(self) -> bool:
        return not overrides(self.equation, Equation, "indicator") and not is_gas(self._physics)

    def watch(self, u: State) -> State:
        return u[: self._physics.count] if self._watches_variables else super().watch(u)

    def measure(self, values: Sequence[State], element: Element) -> State:
        """Each quantity's least and largest value."""
        return [pairwise_reduced(choose, each) for each in values for choose in (minimum, maximum)]

    def _maxima(self, element: Summary) -> State:
        """For each quantity, the two ends of its range, and of those of what drives it: the mean's fluxes in a system,
        and what its source adds while a wave crosses the element."""
        physics, mean, place, rate = self._physics, element.mean, element.place, element.rate
        drives = [physics.flux(mean, each.normal, place) for each in physics.axes[: self._flux_ranges]]
        if self._watches_variables and physics.sources:
            drives.append([where(rate > 0, s / rate, 0.0) for s in physics.source(mean, place)])
        spans = ([own, *(Span(each[i], each[i]) for each in drives)] for i, own in enumerate(_spans(element.measures)))
        return [end for span in flat(list(spans)) for end in (-span.least, span.most)]

    @property
    def _flux_ranges(self) -> int:
        return self._physics.dimension * (self._watches_variables and self._physics.count > 1)

    def _global_range(self, element: Summary, quantity: int) -> tuple[Span, Value]:
        """And its spread. A variable that is flat just now, as in a standing wave, has what it is about to get."""
        spans, fluxes = [Span(-a, b) for a, b in _spans(element.maxima)], self._flux_ranges
        count = 2 * len(spans) // len(element.measures)
        own, *widths = (span.most - span.least for span in spans[quantity * count :][:count])
        carried = (where(element.fastest > 0, width / element.fastest, 0.0) for width in widths[:fluxes])
        return spans[quantity * count], maximum(own, *carried, *widths[fluxes:])

    def alpha(self, element: Summary, neighbours: Sequence[Neighbour]) -> Value:
        physics, spans, factors = self._physics, _spans(element.measures), []
        ramp, mean = (_GAS if is_gas(physics) else _OTHER)[: element.degree][-1], element.mean
        ranges, spreads = zip(*(self._global_range(element, i) for i in range(len(spans))), strict=True)
        least: list[State] = [[]] * len(spans)
        if len(spans) > 1:
            floored = [maximum(s, ROUNDING * maximum(-r.least, r.most)) for r, s in zip(ranges, spreads, strict=True)]
            spreads = tuple(coupled_ranges(physics, mean, element.place, element.rate, floored))
            widths = coupled_ranges(physics, mean, element.place, element.rate, [b - a for a, b in spans])
            least = [[LOCAL_SHARE * width] for width in widths]
        for i, own in enumerate(spans):
            tests = [(ramp.top_mode, element.top_modes[i], own)]
            for other in neighbours:
                beyond = _spans(other.measures)[i]
                if not physics.is_plain:  # its values are for its own surroundings, so only their range tells
                    beyond = Span(own.most, own.most + other.jumps[i] + (beyond.most - beyond.least))
                near = Span(minimum(own.least, beyond.least), maximum(own.most, beyond.most))
                tests.append((ramp.jump, other.jumps[i], near))
            for rise, size, span in tests:
                scale = scale_of(physics, span, ranges[i], spreads[i])
                factors.append(rise(size, maximum(span.most - span.least, *least[i]), scale))
        if physics.has_contacts and element.lowest:
            # Beside a dense gas, no jump gives away that a thin one's least density is below the highest mode.
            roughness = element.top_modes[0] / abs(self._watched(mean)[0])
            is_thin = is_contact(physics, mean, element.lowest, minimum(roughness, RAREFIED_RATIO))
            factors.append(where(is_thin, 1.0, 0.0))
        return pairwise_reduced(maximum, factors)


def _spans(ends: State) -> list[Span]:
    return list(map(Span, ends[::2], ends[1::2]))


def is_gas(physics: Physics) -> bool:
    """Whether this is a system with constraints. Their size is then a natural scale, and they cannot be shifted."""
    return physics.count > 1 and bool(physics.structure.may_vanish)


def scale_of(physics: Physics, near: Span, everywhere: Span, spread: Value) -> Value:
    """What a quantity's changes are small or large against. That is its `spread` over the mesh, but in a gas its local
    size: there it may span decades, or be constant while other variables move."""
    size = maximum(abs(near.least), abs(near.most))
    spread = spread + ROUNDING * size
    if any(physics.structure.may_vanish):
        return size
    return where(everywhere.least > 0, size, spread) if is_gas(physics) else spread


def coupled_ranges(physics: Physics, u: State, place: Place, rate: Value, spreads: Sequence[Value]) -> Sequence[Value]:
    """Each variable's spread, raised to what its flux or source would give it from the others', link by link.

    A component that the flow leaves at zero holds only the errors of the others, and has no scale of its own. A flux's
    gain is over the fastest speed along its axis, and a source's over `rate`, so going round in a circle adds nothing.
    """
    symbols = [symbol(f"u{v}") for v in range(physics.size)]
    known = dict(zip(symbols, u, strict=True))
    laws = [(physics.flux(symbols, n.normal, place), physics.max_speed(symbols, n, place)) for n in physics.axes]
    for each in physics.axes if physics.structure.with_products else ():
        fixed = [symbol("u") for _ in symbols]
        product = physics.product(fixed, symbols, each.normal, place)
        laws.append((product, physics.max_speed(symbols, each, place)))
        known.update(zip(fixed, u, strict=True))
    links = []
    for values, pace in [*laws, (physics.source(symbols, place), rate)]:
        for i, j in permutations(range(physics.count), 2):
            if not is_number(slope := derivative(values[i], symbols[j]), 0):
                links.append((i, j, abs(slope) / pace))
    gains = substitute([where(gain < inf, gain, 0.0) for *_, gain in links], known)
    for _ in range(min(physics.count - 1, LINKS)):
        before, spreads = spreads, list(spreads)
        for (i, j, _), gain in zip(links, gains, strict=True):
            spreads[i] = maximum(spreads[i], gain * before[j])
    return spreads


class Modal(Indicator):
    """Of Persson and Peraire, with the thresholds of Hennemann et al.: the highest modes' share of the energy."""

    def measure(self, values: Sequence[State], element: Element) -> State:
        """The element's own α."""
        unit = 1 / sum(abs(value) for value in values[0])  # so that squares neither overflow nor vanish
        shells = element.energies([unit * value for value in values[0]])
        shares = [shells[top] / sum(shells[: top + 1]) for top in (element.degree, element.degree - 1) if top > 0]
        threshold = 0.5 * 10 ** (-1.8 * element.order**0.25)
        # With zero first, a quantity that vanishes counts as smooth.
        alpha = 1 / (1 + exp(log(9999) * (1 - maximum(0.0, *shares) / threshold)))
        return (where(alpha < SNAP, 0.0, where(alpha > 1 - SNAP, 1.0, alpha)),)

    def alpha(self, element: Summary, neighbours: Sequence[Neighbour]) -> Value:
        return maximum(element.measures[0], 0.5 * maximum(*(other.sent[0] for other in neighbours)))


INDICATORS: Mapping[str, type[Indicator]] = MappingProxyType({"jump": Jump, "modal": Modal})
