"""The CPU that routines are compiled for."""

from __future__ import annotations

import os
from dataclasses import dataclass

import llvmlite
import llvmlite.binding as llvm

from lwmpi.errors import InputError

LANE_COUNTS = (2, 4, 8)


@dataclass(frozen=True)
class Target:
    triple: str
    cpu: str
    features: str
    lanes: int

    @classmethod
    def host(cls) -> Target:
        """This CPU, with as many lanes as its widest vectors hold, unless LWMPI_LANES says otherwise."""
        try:
            features = str(llvm.get_host_cpu_features().flatten())
        except RuntimeError:
            features = ""
        present = features.split(",")
        if "-sse4.1" in present:
            raise InputError(
                f"this CPU ({llvm.get_host_cpu_name()}) lacks SSE4.1, which lwmpi's kernels need.\n"
                "In a virtual machine, choose the CPU type host, or x86-64-v2 or later."
            )
        lanes = os.environ.get("LWMPI_LANES") or str(8 if "+avx512f" in present else 4 if "+avx" in present else 2)
        if lanes not in map(str, LANE_COUNTS):
            raise InputError(f'LWMPI_LANES is "{lanes}", but must be 2, 4 or 8')
        return cls(llvm.get_process_triple(), llvm.get_host_cpu_name(), features, int(lanes))

    @property
    def fuses(self) -> bool:
        """Whether the CPU has a fused multiply-add. Of those in use, only old x86 ones do not."""
        return not self.triple.startswith("x86") or "+fma" in self.features.split(",")

    @property
    def identity(self) -> str:
        """All that shapes machine code, beside the program itself."""
        return f"{self} llvmlite {llvmlite.__version__} LLVM {llvm.llvm_version_info}"

    def machine(self) -> llvm.TargetMachine:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        target = llvm.Target.from_triple(self.triple)
        return target.create_target_machine(self.cpu, self.features, opt=2, reloc="pic", codemodel="small", jit=True)
