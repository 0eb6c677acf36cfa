"""Numba's compiler, cut down to what mosad's numeric loops need, which makes it twice as quick.

Numba optimises a function and makes machine code of it, and does so again in every function above
it. Here a subroutine is only translated, and LLVM optimises it once, in the kernel that calls it.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any, ClassVar

import numba
from llvmlite import binding
from numba import extending, types
from numba.core import codegen, compiler, ir, lowering, typed_passes, untyped_passes
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.registry import cpu_target
from numba.cpython.builtins import do_minmax

from mosad._jit.internals import lanes
from mosad._jit.internals.arrays import is_plain, locate, make_array, member, tagged
from mosad._jit.notice import compiling

config: Any = numba.config


class _KernelLibrary(codegen.JITCodeLibrary):
    """A kernel's LLVM module, which is optimised once its subroutines have been linked in."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                # LLVM may now change its arguments, so no other code must find it by its name.
                function.linkage, function.name = "internal", f"{function.name}.in.{self.name}"
        options = binding.create_pipeline_tuning_options()
        options.speed_level = min(int(config.OPT), 2)
        options.loop_vectorization = bool(config.LOOP_VECTORIZE)
        # Most loops run over a few genes or objectives, where longer code would only be skipped.
        options.loop_interleaving = options.loop_unrolling = False
        builder = binding.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _SubroutineLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _choice(comparison: Any, symbol: str) -> Any:
    """`min` or `max` of two numbers, or of lanes. Numba would compile a function for each."""

    @extending.intrinsic
    def choose(typing: Any, first: Any, second: Any) -> Any:
        kind = typing.unify_types(first, second)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            if isinstance(kind, lanes.Lanes):
                return lanes.choose(builder, kind, symbol, *values)
            return do_minmax(context, builder, signature.args, values, comparison)

        return kind(kind, kind), generate

    return choose


_CHOICES = {min: _choice(operator.lt, "<"), max: _choice(operator.gt, ">")}


class _Remembering:
    """A typing context that resolves each call once. Numba tries all its templates every time."""

    _known: ClassVar[dict[Any, Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        key = function, tuple(arguments), tuple(dict(keywords).items())
        if self._known.get(key) is None:
            self._known[key] = self._context.resolve_function_type(function, arguments, keywords)
        return self._known[key]


@register_pass(mutates_CFG=False, analysis_only=False)
class _Inference(FunctionPass):
    """Unlike Numba's pass, it lets a function return a view of an array."""

    _name = "mosad_inference"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for call in block.find_exprs("call"):
                named = state.func_ir._definitions[call.func.name][0]
                if isinstance(named, ir.Global) and len(call.args) == 2:
                    named.value = _CHOICES.get(named.value, named.value)
        state.typemap, state.return_type, state.calltypes, _ = typed_passes.type_inference_stage(
            _Remembering(state.typingctx),
            state.targetctx,
            state.func_ir,
            state.args,
            state.return_type,
        )
        return True


class _Lower(lowering.Lower):
    _operators: ClassVar[dict[Any, Any]] = {}

    def _element(self, array: Any, index: Any) -> tuple[Any, list[Any]] | None:
        """What `locate` gives, or None for a slice, or for an array that is not plain."""
        kind = self.typeof(array.name)
        given: Any = self.typeof(index.name)
        kinds = list(getattr(given, "types", [given]))
        if not is_plain(kind) or not all(isinstance(each, types.Integer) for each in kinds):
            return None
        values = [self.loadvar(index.name)]
        if isinstance(given, types.BaseTuple):
            values = [self.builder.extract_value(values[0], axis) for axis in range(len(kinds))]
            # A tuple's type may have lost the values of its constants.
            built = self.func_ir._definitions[index.name][0]
            if getattr(built, "op", None) == "build_tuple":
                kinds = [self.typeof(item.name) for item in built.items]
        indices = list(zip(values, kinds, strict=True))
        return locate(self.context, self.builder, kind, self.loadvar(array.name), indices)

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        context, builder = self.context, self.builder
        if expr.op == "getattr" and expr.attr in ("size", "shape"):
            kind, name = self.typeof(expr.value.name), expr.attr.replace("size", "nitems")
            if is_plain(kind):
                return member(context, builder, kind, self.loadvar(expr.value.name), name)
        elif expr.op in ("getitem", "static_getitem"):
            index = expr.index if expr.op == "getitem" else expr.index_var
            if index is not None and (found := self._element(expr.value, index)):
                (place, shape), item = found, self.typeof(expr.value.name).dtype
                if shape:
                    return make_array(context, builder, resty, place, shape)
                value = tagged(builder.load(place), place.type.pointee)
                return context.cast(builder, value, item, resty)
        return super().lower_expr(resty, expr)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        if op in (operator.pow, operator.ipow):
            return self._lower_power(resty, expr, op)
        context, signature = self.context, self.fndesc.calltypes[expr]
        if (key := (op, signature.args)) not in self._operators:
            function = context.typing_context.resolve_value_type(op)
            resolved = function.get_call_type(context.typing_context, signature.args, {})
            self._operators[key] = context.get_function(function, resolved)
        given = zip((expr.lhs, expr.rhs), signature.args, strict=True)
        values = [self._cast_var(variable, kind) for variable, kind in given]
        result = self._operators[key](self.builder, values)
        return context.cast(self.builder, result, signature.return_type, resty)

    def _lower_power(self, resty: Any, expr: Any, op: Any) -> Any:
        """A float to a constant power is multiplied out, in the order that Numba's loop has."""
        exponent: Any = getattr(self.typeof(expr.rhs.name), "literal_value", None)
        is_constant = type(exponent) is int and exponent > 0
        if not is_constant or self.typeof(expr.lhs.name) != types.float64:
            return super().lower_binop(resty, expr, op)
        base = self.loadvar(expr.lhs.name)
        power = base.type(1.0)
        while exponent:
            power = self.builder.fmul(power, base) if exponent & 1 else power
            base, exponent = self.builder.fmul(base, base), exponent >> 1
        return power

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        found = self._element(target, index)
        if found is None or found[1]:
            return super().lower_setitem(target, index, value, signature)
        given, item = self.typeof(value.name), self.typeof(target.name).dtype
        number = self.context.cast(self.builder, self.loadvar(value.name), given, item)
        return tagged(self.builder.store(number, found[0]), number.type)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "mosad_lowering"
    lowering_class = _Lower


_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    _Inference,
    typed_passes.PreLowerStripPhis,
    _Lowering,
    typed_passes.NoPythonBackend,
)


class Pipeline(compiler.CompilerBase):
    """Compiles functions that allocate nothing, and so need no reference counts."""

    def define_pipelines(self) -> list[Any]:
        manager = PassManager("mosad")
        for each in _PASSES:
            manager.add_pass(each)
        manager.finalize()
        return [manager]

    def compile_extra(self, func: Any) -> Any:
        library = _SubroutineLibrary if self.state.flags.no_compile else _KernelLibrary
        self.state.library = library(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        with compiling():
            return super().compile_extra(func)


@functools.cache
def translate(function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool) -> Any:
    """A subroutine for these types of argument, as LLVM code that is not yet optimised."""
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.error_model, flags.forceinline = "numpy", inline
    contexts = cpu_target.typing_context, cpu_target.target_context
    return Pipeline(*contexts, None, arguments, None, flags, {}).compile_extra(function)
