"""The Cauchy-Kovalevskaya series of a stage as a plan: what is computed at each point, and in which order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.equations.base import State, dot
from lwmpi.math import minimum
from lwmpi.scheme.predictors import Function, predictor
from lwmpi.scheme.stages import Stage
from lwmpi.solver.routines.model import Model
from lwmpi.solver.routines.passes import Passes


@dataclass(frozen=True, eq=False)
class Pass:
    """Compute `due` at every point. Then, if there is an `unknown`, it is c_{k+1}, and follows from `due`, f_k."""

    due: Sequence[Value]
    margin: Value = inf
    unknown: State = ()
    k: int = 0


class Series:
    """A stage's time averages of the solution and of a function of it.

    `coefficients[term][k]` are symbols for c_k. Unless they are all in memory from the start, each follows from the
    first `feeding` components of the function.
    """

    def __init__(
        self, model: Model, stage: Stage, function: Function, coefficients: Sequence[Sequence[State]], feeding: int = 0
    ) -> None:
        self._model, known = model, not feeding
        self.plan: list[Pass] = []
        self.margin: Value = inf
        solutions, averages, briefs = [], [], []
        values: list[State] = []
        for term, series in zip(stage.terms, coefficients, strict=True):
            expansion = predictor(function, len(series[0]), model.scheme, model.time + term.offset * model.dt, model.dt)
            for k, coefficient in enumerate(series):
                f = expansion.next(coefficient)
                values.append(f.values)
                self.plan += map(Pass, f.passes)
                if known or k + 1 == len(series):
                    self.margin = minimum(self.margin, f.margin)
                else:
                    self.plan.append(Pass(f.values[:feeding], f.margin, series[k + 1], k))
            solutions.append([dot(term.weights, c) for c in zip(*series, strict=True)])
            if known:
                # With all orders in one pass the f_k are still in registers, and summing them is cheapest.
                averages.append([dot(term.weights, f) for f in zip(*values[-len(series) :], strict=True)])
            else:
                averages.append(expansion.average(term.weights))
                briefs.append(expansion.average(term.diffusive_weights) if model.physics.diffuses else [])
        self.first = values[0][:feeding]
        """The function at the step's start."""
        self.solution, self.average, self.diffusive_average = (
            [sum(terms) for terms in zip(*each, strict=True)] for each in (solutions, averages, briefs)
        )

    def run(
        self,
        passes: Passes,
        summary: Buffer,
        results: Sequence[Value],
        keep: bool,
        last: Callable[[Index], Stores],
        advance: Callable[[Pass], None] = lambda _: None,
    ) -> None:
        """Emit the passes. The final one computes `results`, keeps them if asked to, and makes the stores `last`."""
        plan = [*self.plan, Pass(results, self.margin)]
        for i, current in enumerate(plan):
            final = current is plan[-1]
            later = [value for following in plan[i + 1 :] for value in (*following.due, following.margin)]
            if current.unknown or (final and keep):
                later += current.due

            def also(point: Index, margin: Value = current.margin, final: bool = final) -> Stores:
                least = self._model.summary.margin(summary) if not isinstance(margin, float) else []
                stores = [(place, minimum(place, *passes.at([margin], point))) for place in least]
                return [*stores, *last(point)] if final else stores

            passes.run([*current.due, current.margin], later, also)
            if current.unknown:
                advance(current)
