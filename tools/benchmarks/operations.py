"""Operations a point and step, counted in the code that the graphs became, against this core's peak.

python -m tools.benchmarks.operations
"""

import re
import time
from collections import Counter

from lwmpi.codegen.memory import Buffer, aligned_slots
from lwmpi.codegen.program import Program
from lwmpi.codegen.routine import Routine
from lwmpi.codegen.target import Target
from lwmpi.solver.solver import Solver
from tools.benchmarks.step import nanoseconds, prepared, square

EACH_CHUNK = ("predict0", "face0", "face1", "update", "scan", "summarize")
"""The routines that a step without limiters calls once a chunk."""
KINDS = {"@llvm.fma": "fma", "fmul": "mul", "fadd": "add", "fsub": "add", "fdiv": "div", "@llvm.sqrt": "div"}


def operations(solver: Solver) -> dict[str, float]:
    loops: list[Counter[str]] = [Counter()]
    for name, body in re.findall(r"define void @(\w+)(.*?)\n}", solver.compiled.program.text(), flags=re.DOTALL):
        for line in body.splitlines() if name in EACH_CHUNK else ():
            if re.fullmatch(r"loop\d+:", line):
                loops.append(Counter())
            elif passes := re.search(r"icmp eq i64 %i\d+\.next, (\d+)", line):
                inner = loops.pop()
                loops[-1].update({kind: count * int(passes[1]) for kind, count in inner.items()})
            else:
                loops[-1].update(kind for text, kind in KINDS.items() if text in line)
    return {kind: loops[0][kind] / solver.model.element.nodes for kind in ("fma", "mul", "add", "div")}


def peak() -> float:
    """Fused multiply-adds a nanosecond, from independent chains in registers."""
    chains, length, passes = 14, 40, 50_000

    def body(routine: Routine, data: Buffer) -> None:
        with routine.loop(passes):
            values = [data[i] for i in range(chains)]
            (factor,) = routine.hold([data[chains]])
            for _ in range(length):
                values = routine.hold([value * factor + factor for value in values])
            routine.store(zip((data[i] for i in range(chains)), values, strict=True))

    program = Program(Target.host())
    program.routine("chains", 1, body)
    data = aligned_slots(chains + 1, program.target.lanes)
    data[:] = 0.5
    run, seconds = program.compile().bind("chains", data), []
    for _ in range(20):
        began = time.perf_counter()
        run()
        seconds.append(time.perf_counter() - began)
    return chains * length * passes * program.target.lanes / min(seconds) / 1e9


def main() -> None:
    rate = peak()
    print(f"peak: {rate:.1f} fused multiply-adds a nanosecond ({2 * rate:.0f} GFLOP/s); the vortex at 160²")
    print("N  predictor   terms    fma    mul    add  div+sqrt     ns  instructions/peak  FLOP/peak")
    cases = [[(n, name, n + 1) for name in ("ad", "ad-element", "fd")] for n in range(1, 5)]
    for group in [*cases, [(3, "ad", 3), (5, "ad", 3)]]:
        solvers = {
            f"{n}  {name:11} {terms:5}": prepared(
                "vortex", square(160, n), {"scheme.predictor": name, "scheme.time_order": terms}
            )
            for n, name, terms in group
        }
        for label, taken in nanoseconds(solvers).items():
            counts = operations(solvers[label])
            total = sum(counts.values())
            columns = "".join(f"{count:7.0f}" for count in counts.values())
            shares = f"{total / taken / rate:19.0%}{(total + counts['fma']) / taken / (2 * rate):11.0%}"
            print(f"{label}{columns}{taken:10.1f}{shares}", flush=True)


if __name__ == "__main__":
    main()
