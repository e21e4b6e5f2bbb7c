"""What makes a function a kernel, and how a kernel calls machine code by its address."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts, and a division by zero gives infinity.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def entry(function: F) -> F:
    """A kernel that Python calls. `machine_code.py` must list it."""
    return cast(F, njit(nogil=True, **_OPTIONS)(function))


def kernel(function: F) -> F:
    """A kernel that other kernels call."""
    return cast(F, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """A kernel that is pasted into its callers. A call would copy every array's descriptor, and Numba would optimise
    all that lies below it once more."""
    return cast(F, njit(inline="always", **_OPTIONS)(function))


@intrinsic
def call(typing: Any, address: Any, *arguments: Any) -> Any:
    """Call a C function. An array is passed by its address, a whole number as a word, and a tuple item by item."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def words(kind: Any, value: Any) -> list[Any]:
            if isinstance(kind, types.BaseTuple):
                items = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
                return [word for item in items for word in words(*item)]
            return [context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value]

        passed = words(signature.args[1], values[1])
        function = ir.FunctionType(ir.VoidType(), [word.type for word in passed])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), passed)
        return context.get_dummy_value()

    return types.none(address, types.StarArgTuple.from_types(arguments)), emit
