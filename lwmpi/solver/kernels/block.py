"""Routines over a whole block. Each takes the context alone."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import inf

from lwmpi.codegen.kernel import Kernel
from lwmpi.codegen.memory import Buffer, Index
from lwmpi.math import minimum
from lwmpi.scheme.blending import smoothed
from lwmpi.solver.context import Control, List, Word
from lwmpi.solver.kernels.assess import RATE, STATUS_SLOTS
from lwmpi.solver.kernels.exchange import Context
from lwmpi.solver.kernels.model import Model
from lwmpi.solver.kernels.scaling import needs_scaling
from lwmpi.solver.schedule import row_width

NUDGE_EVERY = 256
"""Tasks of the sweep between two calls into MPI."""


class Block(Context):
    def __init__(self, model: Model, kernel: Kernel, buffer: Buffer) -> None:
        super().__init__(kernel, buffer)
        self.model, self.faces = model, range(2 * model.needs.dimension)
        self.control, self.scratch = self.at(Word.CONTROL), self.at(Word.SCRATCH)
        self.status = self.control + Control.STATUS

    def state(self, word: Word, chunk: Index) -> Buffer:
        return self.at(word) + chunk * self.model.state_size

    def summary(self, chunk: Index) -> Buffer:
        return self.at(Word.WORK) + chunk * self.model.summary.size

    def shape(self, chunk: Index) -> Buffer:
        return self.at(Word.SHAPES) + chunk * self.model.shape.size

    def trace(self, number: Index) -> Buffer:
        return self.at(Word.TRACES) + number * self.model.trace.size

    def flux(self, number: Index) -> Buffer:
        return self.at(Word.FLUXES) + number * self.model.face.size

    def task(self, stage: int, row: Buffer) -> None:
        kernel = self.kernel

        def word(i: int) -> Index:
            return kernel.read(row, i)

        def predict() -> None:
            chunk, traces = word(1), [self.trace(word(2 + face)) for face in self.faces]
            states = [self.state(which, chunk) for which in (Word.START, Word.MIDDLE, Word.TARGET)]
            kernel.call(f"predict{stage}", *states, self.summary(chunk), self.shape(chunk), self.scratch, *traces)

        def finish() -> None:
            chunk, fluxes = word(1), [self.flux(word(2 + face)) for face in self.faces]
            states = [self.state(which, chunk) for which in (Word.START, Word.TARGET)]
            kernel.call("finish", *states, self.summary(chunk), self.shape(chunk), self.scratch, self.status, *fluxes)

        def face(axis: int) -> None:
            kernel.call(f"face{axis}", self.trace(word(1)), self.trace(word(2)), self.flux(word(3)))

        kernel.switch(word(0), [predict, finish, *(partial(face, axis) for axis in self.model.axes)])

    def stage(self, stage: int) -> None:
        """Predict the rim, send its traces, sweep the interior while they travel, and finish the rim."""
        kernel, slots, width = self.kernel, self.model.trace.size, row_width(self.model.needs.dimension)
        with self.rows(List.EARLY, width) as row:
            self.task(stage, row)
        self.send(List.TRACE_EXCHANGE, slots)
        self._at_boundaries("outer", lambda row, _: [self.trace(kernel.read(row, 2)), self.trace(kernel.read(row, 3))])
        self.copy_between_lanes(List.TRACE_EXCHANGE, slots)
        countdown = kernel.local(1)
        kernel.write(countdown, 0, NUDGE_EVERY)
        with self.rows(List.SWEEP, width) as row:
            self.task(stage, row)
            kernel.write(countdown, 0, kernel.read(countdown, 0) - 1)
            with kernel.when_zero(kernel.read(countdown, 0)):
                kernel.write(countdown, 0, NUDGE_EVERY)
                self.nudge(List.TRACE_EXCHANGE)
        self.receive(List.TRACE_EXCHANGE, slots)
        with self.rows(List.LATE, width) as row:
            self.task(stage, row)

    def settle(self, reduce: bool) -> None:
        """After all chunks are assessed: share α with the neighbours, and agree on the status meanwhile."""
        kernel, summary = self.kernel, self.model.summary
        if self.model.needs.blends:
            self.send(List.ALPHA_EXCHANGE, 1)
        if reduce:
            self._at_boundaries("given", lambda _, face: [self.control + Control.ON_SIDE + face, self.status + RATE])
            self.agree()
        if self.model.needs.blends:
            self.copy_between_lanes(List.ALPHA_EXCHANGE, 1)
            self.receive(List.ALPHA_EXCHANGE, 1)
            work, table = self.at(Word.WORK), self.at(Word.ALPHA_NEIGHBOURS)
            with kernel.loop(self[Word.CHUNKS]) as chunk:
                own = work + chunk * summary.size
                neighbours = [work.after(kernel.read(table, chunk * len(self.faces) + face))[0] for face in self.faces]
                kernel.store([(summary.alpha.one(own), smoothed(summary.own_alpha.one(own), neighbours))])

    def assess(self, scale: bool) -> None:
        """Assess the start state, after scaling it if asked to."""
        kernel, model = self.kernel, self.model
        kernel.store([(self.status[i], 0.0) for i in range(STATUS_SLOTS)])
        with kernel.loop(self[Word.CHUNKS]) as chunk:
            state, summary, shape = self.state(Word.START, chunk), self.summary(chunk), self.shape(chunk)
            kernel.call("scan", state, summary, shape, self.scratch)
            if scale and model.needs.scales:
                with kernel.when(needs_scaling(model, summary)):
                    target = kernel.local(model.needs.variables)
                    kernel.store([(target[v], mean) for v, mean in enumerate(model.summary.mean(summary))])
                    kernel.call("scale", state, summary, shape, self.scratch, target)
            kernel.call("conclude", summary, shape, self.scratch, self.status)

    def survey(self) -> None:
        """Append a row of history: slots of time, next Δt, totals and minima, lane by lane, then the probes' words."""
        kernel, model, needs = self.kernel, self.model, self.model.needs
        row = self.at(Word.HISTORY)
        totals = [row[2 + v] for v in range(needs.variables)]
        minima = [row[2 + needs.variables + i] for i in range(needs.constraints)]
        kernel.store([(row[0], self.control[Control.TIME]), (row[1], self.control[Control.NEXT_DT])])
        kernel.store([*((total, 0.0) for total in totals), *((least, inf) for least in minima)])
        with kernel.loop(self[Word.CHUNKS]) as chunk:
            volume, mean = model.shape.volume.one(self.shape(chunk)), model.summary.mean(self.summary(chunk))
            kernel.store([(total, total + volume * u) for total, u in zip(totals, mean, strict=True)])
            state = self.state(Word.START, chunk)
            with model.lines(kernel, 0) as (line, _):
                columns = zip(*(model.physics.constraints(model.values(state, node)) for node in line), strict=True)
                kernel.store([(least, minimum(least, minimum(*c))) for least, c in zip(minima, columns, strict=True)])
        values, table, nodes = row + 2 + len(totals) + len(minima), self.at(List.PROBES), model.element.nodes
        with kernel.loop(self[List.PROBES + 1]) as probe, kernel.loop(needs.variables) as v:
            entry = table.after(probe * (1 + nodes))
            element = self.at(Word.START).after(kernel.read(entry, 0))
            terms = (entry.word(1 + i) * (element + v * nodes + i).word(0) for i in range(nodes))
            kernel.store([(values.word(probe * needs.variables + v), sum(terms))])
        self[Word.HISTORY] += self[Word.HISTORY_WIDTH]
        self[Word.HISTORY_ROWS] += 1

    def convert(self, to_lanes: bool) -> None:
        """Copy between the start state and the result's memory, read as [element, node, variable]."""
        kernel, model = self.kernel, self.model
        table, flat = self.at(Word.ELEMENTS), self.at(Word.RESULT)
        with kernel.loop(self[Word.CHUNKS]) as chunk, kernel.loop(kernel.lanes) as lane:
            element = flat.after(kernel.read(table, chunk * kernel.lanes + lane) * model.state_size)
            state = self.state(Word.START, chunk).after(lane)
            with kernel.loop(model.element.nodes) as node:
                for v in range(model.needs.variables):
                    places = element.after(node * model.needs.variables + v), model.value(state, v, node).data
                    source, target = places if to_lanes else places[::-1]
                    kernel.write(target, 0, kernel.read(source, 0))

    def _at_boundaries(self, routine: str, buffers: Callable[[Buffer, int], list[Buffer]]) -> None:
        def call(row: Buffer, face: int) -> None:
            if divmod(face, 2) in self.model.case.sides:
                self.kernel.call(f"{routine}{face}", self.shape(self.kernel.read(row, 1)), *buffers(row, face))

        with self.rows(List.BOUNDARIES, 4) as row:
            self.kernel.switch(self.kernel.read(row, 0), [partial(call, row, face) for face in self.faces])
