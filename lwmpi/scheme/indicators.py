"""The shipped indicators, which look at the jumps between elements or at an element's highest modes."""

from collections.abc import Iterator, Mapping, Sequence
from math import log
from types import MappingProxyType
from typing import NamedTuple

from lwmpi.ad.graph import Value
from lwmpi.equations.base import Equation, State, flat, overrides
from lwmpi.math import exp, maximum, minimum, where
from lwmpi.scheme.admissibility import THIN_RATIO
from lwmpi.scheme.flux import around
from lwmpi.scheme.indicator import Indicator, Neighbour, Summary
from lwmpi.scheme.operators import Element, pairwise_reduced
from lwmpi.scheme.physics import ROUNDING
from lwmpi.scheme.scales import Span, coupled_ranges, is_gas, scale_of
from lwmpi.user_errors import Member

SNAP = 0.001
LOCAL_SHARE = 0.25
"""Of the local range that the other variables pass on to one, the part that it has at least."""
SMOOTH = 5e-4
"""A fluid is not looked at where its highest mode and its jumps are below this share of the watched quantity."""
TOP_MODE = 0.4
"""The jump at a face that an element's highest mode counts for."""
THIN = 0.8
"""A front is a discontinuity if this much of it lies between two nodes. A sine of six nodes a wave stays below.
Where waves steepen, half as much is enough, as a weak shock in a fast stream never gets that thin. Low degrees keep it
wider still: degree 1 takes 0.25, and a straight line has 0.22 there."""
FAINT_FRONT = 0.06
"""One that is lower than this share of the floor is passed over, such as where a smooth wave enters the domain."""
FADING = 1.0
"""Where fronts can leave, the e-folds by which their remembered height falls while a wave crosses the domain."""
CONTRAST = 0.06
"""More than the noise that unresolved eddies leave in a gas's entropy."""
COMPRESSION = 0.25
"""The squeeze over the density's relative range is 1 in a shock, at most the Mach number in steady subsonic flow, and 0
in an eddy."""
FAINT_SOUND = 0.03
"""This is added to that range, so that waves which steepen too slowly to matter do not count."""
VIOLENT = 0.35
"""Where the pressure's relative range is above this, the velocity at the faces is not to be trusted."""
STRONG_SHOCK = 0.5
"""A squeeze."""


class Sensitivity(NamedTuple):
    """α rises once a jump is `threshold` / (N + 4)² of the local range plus `floor` times the scale."""

    threshold: Value
    floor: Value


KEEN = Sensitivity(0.5, 0.05)
KEENEST = 0.005
"""The most that its jump is. Low degrees keep a front so wide that it rings while its jumps are still small.
Subcells of first order would smear it too much for that."""
LENIENT = Sensitivity(1.1, 0.5)
"""For fluids. Their strong shocks sharpen themselves, and more blending would damp the waves behind them."""


class Surroundings(NamedTuple):
    """Of a watched quantity: its range over an element and all its neighbours; over the element, and then with each
    neighbour in turn; its jump to each; and its `scale_of`."""

    range: Value
    ranges: State
    jumps: State
    scale: Value


def ramp(value: Value, first: Value) -> Value:
    """From 0 to 1, as the value goes from `first` to twice that. NaN gives 0."""
    return minimum(maximum(0.0, value / first - 1), 1.0)


class Jump(Indicator):
    """Blends where the polynomials are rough, if that can be due to a discontinuity.

    Coarse smooth waves are rough as well, and look just like a front that blending has smeared. So it waits until the
    flow has shown a front that is thinner than two nodes.
    """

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

    def _surroundings(self, element: Summary, neighbours: Sequence[Neighbour]) -> Iterator[Surroundings]:
        physics, spans, mean = self._physics, _spans(element.measures), element.mean
        ranges, spreads = zip(*(self._global_range(element, i) for i in range(len(spans))), strict=True)
        least: list[State] = [[]] * len(spans)
        if len(spans) > 1:
            floored = [maximum(s, ROUNDING * maximum(-r.least, r.most)) for r, s in zip(ranges, spreads, strict=True)]
            spreads = tuple(coupled_ranges(physics, mean, element.place, element.rate, floored))
            widths = coupled_ranges(physics, mean, element.place, element.rate, [b - a for a, b in spans])
            least = [[LOCAL_SHARE * width] for width in widths]
        for i, own in enumerate(spans):
            pairs = []
            for other in neighbours:
                beyond = _spans(other.measures)[i]
                if not physics.is_plain:  # its values are for its own surroundings, so only their range tells
                    beyond = Span(own.most, own.most + other.jumps[i] + (beyond.most - beyond.least))
                pairs.append(_union(own, beyond))
            whole = _union(*pairs)
            widest, *widths = (maximum(span.most - span.least, *least[i]) for span in (whole, own, *pairs))
            scale = scale_of(physics, whole, ranges[i], spreads[i])
            yield Surroundings(widest, widths, [other.jumps[i] for other in neighbours], scale)

    @property
    def _watches_fluid(self) -> bool:
        """And not through some quantity of the user's, whose fronts may leave no sign in the density."""
        physics, u = self._physics, self._physics.symbols()[0]
        if physics.carried is None or not Member(self.equation, "indicator").is_users:
            return physics.carried is not None
        density, pressure = physics.density(u), physics.constraints(u)[physics.roles.pressure]
        return any(self._watched(u)[0] is each for each in (density, pressure, density * pressure))

    def _steepening(self, element: Summary, neighbours: Sequence[Neighbour]) -> Value:
        """From 0 to 1: whether waves steepen here. In any other equation than a fluid's they may, if their speeds
        differ by more than the faintest shock's."""
        if not self._watches_fluid:
            return ramp(self._nonlinearity(element, neighbours), FAINT_FRONT * KEEN.floor)
        flows = [element.flow, *(other.flow for other in neighbours)]
        # A squeeze must show in the density, of whose range the nodes see over half.
        shares = (minimum(f.squeeze, 2 * f.density) / (f.density + FAINT_SOUND) for f in flows)
        return ramp(maximum(0.0, *shares), COMPRESSION)

    def _nonlinearity(self, element: Summary, neighbours: Sequence[Neighbour]) -> Value:
        """By about what share of the fastest the waves' speeds differ around the element."""
        physics, mean, place = self._physics, element.mean, element.place
        nearby = list(self._surroundings(element, neighbours))
        if not physics.structure.steepens:
            return 0.0
        if not self._watches_variables:
            return maximum(0.0, *(near.range / near.scale for near in nearby))
        change, shares = physics.joined([near.range for near in nearby], [0.0] * physics.size), []
        lower, upper = around(mean, change)
        for axis in physics.axes:
            fluxes = (physics.flux(u, axis.normal, place) for u in (lower, mean, upper))
            products = (physics.product(u, change, axis.normal, place) for u in (lower, upper))
            for near, f, g, h, p, q in zip(nearby, *fluxes, *products, strict=False):
                shares.append(abs(4 * (f - 2 * g + h) + (q - p)) / (near.range * element.fastest))
        return maximum(0.0, *shares)

    def _is_quiet(self, element: Summary, neighbours: Sequence[Neighbour]) -> Value:
        if not self._watches_fluid:
            return False
        roughness = maximum(element.top_modes[0], *(other.jumps[0] for other in neighbours))
        return roughness < SMOOTH * element.measures[0]

    def _fronts(self, element: Summary, neighbours: Sequence[Neighbour]) -> State:
        """By how much the largest step from node to node exceeds what a smooth wave has."""
        steep = min((element.degree + 4) / 16, 0.5)
        share = THIN * (1 - (1 - steep) * self._steepening(element, neighbours))
        each = zip(element.steepest, self._surroundings(element, neighbours), strict=True)
        return [maximum(0.0, maximum(steepest, *near.jumps) - share * near.range) for steepest, near in each]

    def alpha(self, element: Summary, neighbours: Sequence[Neighbour]) -> Value:
        physics, factors = self._physics, []
        keenness, may_be_front, is_torn = float(physics.carried is None), 1.0, 0.0
        if self._watches_fluid:
            flows = [element.flow, *(other.flow for other in neighbours)]
            steepening = self._steepening(element, neighbours)
            is_weak = 1 - ramp(maximum(*(flow.squeeze for flow in flows)), STRONG_SHOCK)
            keenness = steepening * is_weak * element.reconstructs
            contact = ramp(maximum(*(flow.density - flow.pressure for flow in flows)), CONTRAST)
            may_be_front = maximum(steepening, contact, ramp(maximum(*(flow.pressure for flow in flows)), VIOLENT))
            # Gas that is pulled apart at half the speed of sound within an element has a jump in its velocity alone.
            is_torn = ramp(maximum(*(-flow.squeeze for flow in flows)), STRONG_SHOCK)
            keenness = maximum(keenness, is_torn)
        lenient, keen = (each.threshold / (element.degree + 4) ** 2 for each in (LENIENT, KEEN))
        threshold = lenient + keenness * ((minimum(keen, KEENEST) if element.reconstructs else keen) - lenient)
        floor = LENIENT.floor + keenness * (KEEN.floor - LENIENT.floor)
        faint = FAINT_FRONT * (floor if is_gas(physics) else LENIENT.floor)
        heights = zip(self._fronts(element, neighbours), element.fronts, strict=True)
        for near, top_mode, each in zip(
            self._surroundings(element, neighbours), element.top_modes, heights, strict=True
        ):
            # The highest mode gives away a front that makes no jump. Below degree 3, any wave has much of it.
            sizes = TOP_MODE * top_mode * (element.degree > 2), *near.jumps
            ratios = (size / (span + floor * near.scale) for size, span in zip(sizes, near.ranges, strict=True))
            rough = ramp(maximum(0.0, *ratios), threshold) ** 2
            if physics.has_contacts and element.lowest:
                # Beside a dense gas, no jump gives away that a thin one's least density is below the highest mode.
                doubt = minimum(top_mode / abs(self._watched(element.mean)[0]), THIN_RATIO)
                rough = where(element.lowest[physics.roles.density] < doubt * physics.density(element.mean), 1.0, rough)
            here, earlier = (ramp(height, faint * near.scale) for height in each)
            factors.append(minimum(rough, maximum(here, is_torn, earlier * may_be_front)))
        return pairwise_reduced(maximum, factors)


def _spans(ends: State) -> list[Span]:
    return list(map(Span, ends[::2], ends[1::2]))


def _union(*spans: Span) -> Span:
    return Span(minimum(*(each.least for each in spans)), maximum(*(each.most for each in spans)))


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
