"""Calls from compiled code: to a subroutine that is linked in, or to code at an address."""

from __future__ import annotations

import ctypes
import inspect
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils

from mosad._jit.internals.arrays import WORD
from mosad._jit.internals.backend import translate

_LOADER = ctypes.CFUNCTYPE(None)


def _stand_in(function: Callable[..., Any], definition: Any) -> Any:
    """What compiled code calls in the function's place. `py_func` is the function itself."""
    context = inspect.Parameter("_", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    parameters = inspect.signature(function).parameters.values()
    definition.__signature__ = inspect.Signature([context, *parameters])
    definition.__name__, definition.__doc__ = function.__name__, function.__doc__
    intrinsic: Any = extending.intrinsic(definition)
    intrinsic.py_func = function
    return intrinsic


def linked_call(function: Callable[..., Any], inline: bool) -> Any:
    """A subroutine, of which each kernel that calls it gets a copy."""

    def definition(_: Any, *arguments: Any) -> Any:
        result = translate(function, tuple(map(types.unliteral, arguments)), inline)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.add_linking_libs([result.library])
            return context.call_internal(builder, result.fndesc, signature, values)

        return result.signature, generate

    return _stand_in(function, definition)


def _attempt(context: Any, builder: Any, address: Any, signature: Any, values: Any) -> Any:
    """Call by Numba's convention. Returns the status, which may be an exception, and the result."""
    convention, shape = context.call_conv, (signature.return_type, signature.args)
    callee = builder.inttoptr(address, convention.get_function_type(*shape).as_pointer())
    return convention.call_function(builder, callee, *shape, values)


def _call(context: Any, builder: Any, *call: Any) -> Any:
    status, result = _attempt(context, builder, *call)
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return result


def indirect_call(
    function: Callable[..., Any], signature: Callable[[], Any], load: Callable[[], int]
) -> Any:
    """A function that is compiled apart. `load` is asked for its address at the first call."""

    def fill() -> None:
        slot[0] = load()

    # The slot holds the address, and then that of the loader. Cached code finds it by its name.
    name, loader = f"{function.__module__}.{function.__name__}.slot", _LOADER(fill)
    slot = (ctypes.c_uint64 * 2)(0, ctypes.cast(loader, ctypes.c_void_p).value or 0)
    binding.add_symbol(name, ctypes.addressof(slot))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        module = builder.module
        pair = module.globals.get(name) or ir.GlobalVariable(module, ir.ArrayType(WORD, 2), name)
        address, filler = (cgutils.gep_inbounds(builder, pair, 0, place) for place in (0, 1))
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(address))):
            procedure = ir.FunctionType(ir.VoidType(), []).as_pointer()
            builder.call(builder.inttoptr(builder.load(filler), procedure), [])
            with builder.if_then(cgutils.is_null(builder, builder.load(address))):
                failure = (f"{function.__name__} could not be compiled.",)
                context.call_conv.return_user_exc(builder, RuntimeError, failure)
        return _call(context, builder, builder.load(address), signature, values)

    stand_in = _stand_in(function, lambda *_: (signature(), generate))
    stand_in.slot, stand_in.loader, stand_in.fill = slot, loader, fill
    return stand_in


@extending.intrinsic
def _call_at(_: Any, address: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(context, builder, values[0], types.void(first, second), values[1:])

    return types.void(types.int64, first, second), generate


@extending.intrinsic
def _try_call_at(_: Any, address: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        status, _ = _attempt(context, builder, values[0], types.void(first, second), values[1:])
        return status.is_error

    return types.boolean(types.int64, first, second), generate


@extending.intrinsic
def _call_back(_: Any, address: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        callee = ir.FunctionType(ir.DoubleType(), [WORD, WORD]).as_pointer()
        return builder.call(builder.inttoptr(values[0], callee), values[1:])

    return types.float64(types.int64, types.int64, types.int64), generate


#: Wraps a Python function of two whole numbers that returns a float. It must not raise.
Callback = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_int64)
#: `call_back(address, first, second)` calls such a `Callback` from compiled code.
call_back: Any = _call_back
#: `call_at(address, first, second)` calls a function that returns nothing. The types of the
#: arguments must be those that `address_of` was given.
call_at: Any = _call_at
#: The same, but it drops an exception, and returns whether there was one.
try_call_at: Any = _try_call_at


def address_of(dispatcher: Any, signature: Any) -> int:
    """The address of a Numba function's code, which is loaded or compiled if need be."""
    if signature.args not in dispatcher.overloads:
        dispatcher.compile(signature.args)
    result = dispatcher.overloads[signature.args]
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))
