"""What an indicator provides: α, the weight of the low-order update, from an element and its neighbours."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from lwmpi.ad.graph import Value, symbol
from lwmpi.ad.parameters import with_attributes
from lwmpi.equations.base import Equation, State
from lwmpi.equations.return_checks import components, number
from lwmpi.math import maximum, minimum, where
from lwmpi.scheme.operators import Element
from lwmpi.scheme.physics import Physics, Place
from lwmpi.user_errors import Located, Member


class Signs(NamedTuple):
    """Those of a shock or a contact in an element of a fluid."""

    squeeze: Value = 0.0
    """By what share of the speed of sound its velocity falls across the element, as far as that compresses it."""
    density: Value = 0.0
    """The range of that over its largest value, as is the next."""
    pressure: Value = 0.0


class Summary(NamedTuple):
    """What `alpha` knows of its own element. `width` is its least. The rest is for the shipped indicators."""

    measures: State
    degree: int
    width: Value
    mean: State
    place: Place
    rate: Value
    """Of its waves and sources."""
    fastest: Value
    """The largest wave speed on the mesh."""
    lowest: State = ()
    """Each constraint's least value, if those are kept."""
    top_modes: State = ()
    """Each watched quantity's largest coefficient of the highest Legendre polynomial, along any line."""
    steepest: State = ()
    """Each one's largest difference between adjacent nodes."""
    flow: Signs = Signs()
    fronts: State = ()
    """The largest of the indicator's `_fronts`, anywhere and at any earlier step."""
    maxima: State = ()
    """The indicator's `_maxima`, over the whole mesh."""
    reconstructs: bool = True
    """Whether the subcells are of second order."""


class Neighbour(NamedTuple):
    """Beyond a side of the domain, its `measures` are the element's own, and its `jumps` are zero."""

    measures: State
    jumps: State
    """Each watched quantity's largest, in size, on the common face."""
    sent: State
    """The measures, but zero beyond a side, which takes no slot to tell."""
    flow: Signs = Signs()

    @classmethod
    def of(cls, present: Value, sent: State, jumps: State, own: State, flow: Signs) -> Neighbour:
        measures = tuple(where(present > 0, a, b) for a, b in zip(sent, own, strict=True))
        return cls(measures, tuple(where(present > 0, jump, 0.0) for jump in jumps), sent, flow)


class Indicator(Located):
    """Finds the elements to blend. Subclasses are frozen dataclasses of their parameters, and need
    `alpha(element, neighbours)`."""

    _physics: Physics

    if TYPE_CHECKING:
        equation: Equation
        alpha: Any

    def watch(self, u: State) -> State:
        """The quantities to look at, at a node."""
        return (self._physics.indicator(u),)

    def measure(self, values: Sequence[State], element: Element) -> State:
        """Numbers that describe an element to itself and its neighbours, from `values[quantity][node]`."""
        return ()

    def _maxima(self, element: Summary) -> State:
        """Numbers whose largest over the mesh it needs."""
        return ()

    def _fronts(self, element: Summary, neighbours: Sequence[Neighbour]) -> State:
        """For each watched quantity, a number to remember."""
        return ()

    def _is_quiet(self, element: Summary, neighbours: Sequence[Neighbour]) -> Value:
        """A cheap test, by which most elements of a smooth flow get an α of zero and no fronts."""
        return False

    def _on(self, physics: Physics) -> Self:
        return with_attributes(self, equation=physics.equation, _physics=physics)

    def _watched(self, u: State) -> State:
        return components(Member(self, "watch")(u=self._physics.own(u)), None, Member(self, "watch"))

    def _measures(self, values: Sequence[State], element: Element) -> State:
        return components(Member(self, "measure")(values=values, element=element), None, Member(self, "measure"))

    def _alpha(self, element: Summary, neighbours: Sequence[Neighbour]) -> Value:
        """Between 0 and 1. NaN, as from 0 / 0 in a uniform state, counts as 0."""
        alpha = number(Member(self, "alpha")(element=element, neighbours=neighbours), Member(self, "alpha"))
        return minimum(maximum(0.0, alpha), 1.0)

    def _traced(self, element: Element) -> tuple[State, Summary, Neighbour, Value]:
        """On symbols: the watched quantities, an element, one neighbour for every face, and α."""

        def symbols(count: int) -> State:
            return tuple(symbol("value") for _ in range(count))

        u, place = self._physics.symbols()
        watched = self._watched(u)
        count = len(self._measures([symbols(element.nodes) for _ in watched], element))
        own = Summary(symbols(count), element.degree, symbol("width"), u, place, symbol("rate"), symbol("fastest"))
        own = own._replace(top_modes=symbols(len(watched)), maxima=symbols(len(self._maxima(own))))
        own = own._replace(steepest=symbols(len(watched)), flow=Signs(*symbols(3)), fronts=symbols(len(watched)))
        neighbour = Neighbour(symbols(count), symbols(len(watched)), symbols(count), Signs(*symbols(3)))
        return watched, own, neighbour, self._alpha(own, [neighbour] * 2 * element.dimension)
