"""Stops Numba at unoptimised LLVM IR, and spares it the work that only running the code in this process would need.

These are Numba's internals, which is one reason why its version is pinned. After `install` it can run nothing here.
"""

import gc
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from llvmlite.binding import ffi
from numba.core import (
    base,
    codegen,
    compiler,
    compiler_machinery,
    cpu,
    event,
    ir,
    postproc,
    targetconfig,
    typed_passes,
    types,
)
from numba.core import untyped_passes as untyped
from numba.core.registry import cpu_target
from numba.core.typing import context as typing


class Library(codegen.JITCodeLibrary):
    """One kernel's IR, and what it calls. Numba's own would link a copy of every callee into every caller."""

    def __init__(self, generator: Any, name: str) -> None:
        codegen.CodeLibrary.__init__(self, generator, name)
        self.modules: list[Any] = []
        self.callees: list[Library] = []

    def add_ir_module(self, module: Any) -> None:
        self.modules.append(module)

    def add_linking_library(self, library: Any) -> None:
        if isinstance(library, Library):  # the other kind holds Numba's allocator
            self.callees.append(library)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def walk(self, seen: set["Library"]) -> Iterator[Any]:
        """The modules of this kernel and of all that it calls, but for those of `seen`, which grows."""
        if self not in seen:
            seen.add(self)
            yield from self.modules
            for callee in self.callees:
                yield from callee.walk(seen)


# Numba's pipeline, less the passes for what no kernel has: `with`, closures, array expressions and parallel loops.
_PASSES = (
    untyped.TranslateByteCode,
    untyped.FixupArgs,
    untyped.IRProcessing,
    untyped.RewriteSemanticConstants,
    untyped.DeadBranchPrune,
    untyped.GenericRewrites,
    untyped.FindLiterallyCalls,
    untyped.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.InlineOverloads,
    typed_passes.IRLegalization,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


def install() -> None:
    gc.disable()
    cpu_target.target_context.refresh()
    codegen.JITCPUCodegen._library_class = Library
    cpu.CPUContext.load_additional_registries = _reread_registries
    codegen.JITCPUCodegen.set_env = typing.Context.load_additional_registries = event.broadcast = _skip
    ffi.lib._lock._cblist.clear()
    base._has_loc = cache(base._has_loc)
    _shorten_pipeline()
    postproc.PostProcessor.run = _post_process
    ir.Inst._rec_list_vars = lambda self, value: _variables(value, [])
    targetconfig.TargetConfig.values = _flag_values
    types.Function.get_call_type = _remembered(types.Function.get_call_type)  # type: ignore[method-assign]
    cpu.CPUContext.get_abi_sizeof = _by_type(cpu.CPUContext.get_abi_sizeof)


def _skip(*_: Any) -> None:
    pass


def _reread_registries(context: Any) -> None:
    """Without importing half of Numba again, as it would for every intrinsic."""
    for registry in list(context._registries):
        context.install_registry(registry)


def _shorten_pipeline() -> None:
    whole = compiler.Compiler.define_pipelines

    def define_pipelines(self: Any) -> list[Any]:
        if not self.state.func_id.modname.startswith("colamon."):
            return list(whole(self))
        manager = compiler_machinery.PassManager("nopython")
        for step in _PASSES:
            manager.add_pass(step)
        manager.finalize()
        return [manager]

    compiler.Compiler.define_pipelines = define_pipelines


def _post_process(processor: Any, emit_dels: bool = False, extend_lifetimes: bool = False) -> None:
    """Without the analysis, after every pass, of which variables are live: only generators need it."""
    function = processor.func_ir
    function.blocks = postproc.transforms.canonicalize_cfg(function.blocks)
    function.variable_lifetime, function.generator_info = postproc.VariableLifetime(function.blocks), None
    if emit_dels:
        processor._insert_var_dels(extend_lifetimes=extend_lifetimes)


def _variables(value: Any, found: list[Any]) -> list[Any]:
    """The variables in part of an instruction. Numba asks millions of times, and its own answer is slow."""
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else (value,):
        kind = type(item)
        if kind is ir.Var:
            found.append(item)
        elif kind is str or kind is ir.Loc:
            pass
        elif isinstance(item, ir.Inst):
            found += item.list_vars()
        elif isinstance(item, list | tuple | dict):
            _variables(item, found)
    return found


@cache
def _default_flags(kind: Any) -> dict[str, Any]:
    return {name: option.default for name, option in kind.options.items()}


def _flag_values(flags: Any) -> dict[str, Any]:
    return {**_default_flags(flags.__class__), **flags._values}


def _remembered(resolve: Callable[..., Any]) -> Callable[..., Any]:
    """Numba tries dozens of templates for every `a * b`, in every pass of its type inference."""
    known: dict[Any, Any] = {}

    def get_call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(function, context, arguments, keywords)
        flags = targetconfig.ConfigStack.top_or_none()  # an overload is compiled with its caller's
        key = (function, tuple(arguments), flags and (flags.nrt, flags.error_model, bool(flags.fastmath)))
        if key not in known:
            signature = resolve(function, context, arguments, keywords)
            known[key] = signature, function._impl_keys[signature.args]
        signature, function._impl_keys[known[key][0].args] = known[key]
        return signature

    return get_call_type


def _by_type(measure: Callable[[Any, Any], int]) -> Callable[[Any, Any], int]:
    """Numba has LLVM parse a module to learn each size."""
    sizes: dict[Any, int] = {}
    return lambda context, kind: sizes.get(kind) or sizes.setdefault(kind, measure(context, kind))
