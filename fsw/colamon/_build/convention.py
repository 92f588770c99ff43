"""Where kernels depart from Numba's rules, which are Python's.

None can fail, so no caller checks and nothing reports to Python. Where Numba would raise, a kernel calls RAISE instead.
The optimiser must prove each such call dead, or the build stops.

An array's index does not count from the end when it is negative, which would cost instructions at every access. A
negative constant stops the build, and any other traps in the checked build.
"""

from typing import Any

from llvmlite import ir
from numba.core import callconv, cgutils, cpu, types
from numba.np import arrayobj

from .emit import RAISE


class _Infallible(callconv.CPUCallConv):
    def return_user_exc(self, builder: Any, *_: Any, **__: Any) -> None:
        builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.VoidType(), []), RAISE), [])
        builder.unreachable()

    return_dynamic_user_exc = return_user_exc

    def return_status_propagate(self, builder: Any, status: Any) -> None:
        builder.unreachable()

    def _get_return_status(self, builder: Any, code: Any, excinfoptr: Any) -> Any:
        no, none = cgutils.false_bit, builder.icmp_signed("==", code, callconv.RETCODE_NONE)
        return callconv.Status(code, cgutils.true_bit, no, no, no, no, no, None)._replace(is_none=none)


def _c_wrapper(context: Any, library: Any, description: Any, *_: Any) -> None:
    module, convention = context.create_module("wrapper"), context.call_conv
    result, arguments = description.restype, description.argtypes
    kernel = ir.Function(module, convention.get_function_type(result, arguments), description.llvm_func_name)
    kind = ir.FunctionType(context.get_value_type(result), map(context.get_value_type, arguments))
    wrapper = ir.Function(module, kind, description.llvm_cfunc_wrapper_name)
    builder = ir.IRBuilder(wrapper.append_basic_block())
    builder.ret(convention.call_function(builder, kernel, result, arguments, wrapper.args)[1])
    library.add_ir_module(module)


def _index(context: Any, builder: Any, kind: Any, index: Any, size: Any) -> Any:
    if isinstance(index, ir.Constant) and isinstance(index.constant, int) and index.constant < 0:
        raise TypeError(f"in a kernel, an array's index cannot be negative, as {index.constant} is")
    return context.cast(builder, index, kind, types.intp if kind.signed else types.uintp)


def install() -> None:
    arrayobj.fix_integer_index = _index
    cpu.CPUContext.call_conv = property(_Infallible)
    cpu.CPUContext.create_cfunc_wrapper = _c_wrapper
