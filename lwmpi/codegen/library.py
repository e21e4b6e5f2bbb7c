"""Compiling an LLVM module, and calling into it."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any, TypeAlias

import llvmlite.binding as llvm
from numpy.typing import NDArray

from lwmpi.codegen import cache
from lwmpi.codegen.target import Target

Share: TypeAlias = Callable[[str, Callable[[], bytes]], bytes]
"""Given a cache key and a way to make its machine code, returns the code."""


class Library:
    def __init__(self, text: str, target: Target, scalars: NDArray[Any], share: Share) -> None:
        self._text, self._target, self.scalars = text, target, scalars
        key = cache.key_of(text, target.identity)
        code = share(key, lambda: cache.fetch(key) or self._compile(key))
        # This memory manager keeps code and constants close together, as the small code model needs.
        self._engine = llvm.create_mcjit_compiler(self._module(""), target.machine(), use_lmm=True)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def address(self, routine: str) -> int:
        """Where a routine's code is, or 0 if there is no such routine."""
        return int(self._engine.get_function_address(routine)) if f"define void @{routine}(" in self._text else 0

    def bind(self, routine: str, *arrays: NDArray[Any]) -> Callable[[], None]:
        """The routine as a Python function, with these arrays as its buffers."""
        held = (self.scalars, *arrays)
        function = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(held))(self.address(routine))
        addresses = [ctypes.c_void_p(array.ctypes.data) for array in held]

        def call(_alive: object = (self, held)) -> None:
            function(*addresses)

        return call

    def assembly(self) -> str:
        return str(self._target.machine().emit_assembly(self._module(self._text)))

    def _compile(self, key: str) -> bytes:
        # The graphs have no common subexpressions left, so LLVM's optimiser is skipped: only its back end runs.
        code = bytes(self._target.machine().emit_object(self._module(self._text)))
        cache.keep(key, code)
        return code

    def _module(self, text: str) -> llvm.ModuleRef:
        module = llvm.parse_assembly(text)
        module.triple, module.data_layout = self._target.triple, str(self._target.machine().target_data)
        module.verify()
        return module
