"""scipy's BLAS and LAPACK, callable from compiled code on parts of a flat array.

The routines are linked by name, not by address, so that numba can cache their callers on disk.
Matrices are column-major, and arguments come in the Fortran order.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

_BYTE, _INT = ir.IntType(8), ir.IntType(32)


def _pointer_at(typing_context: Any, array: Any, offset: Any) -> Any:
    """A pointer to `array[offset]`. Loops over pointers vectorise: no index can be negative."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = arguments[0]
        if isinstance(array, types.Array):
            start = context.make_array(array)(context, builder, start).data
        return builder.gep(start, [arguments[1]])

    return types.CPointer(array.dtype)(array, types.intp), generate


at: Any = intrinsic(_pointer_at)


def _routine(library: str, name: str, returns_status: bool = False) -> Any:
    symbol = f"spatialcore_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    @intrinsic(prefer_literal=True)
    def call(typing_context: Any, options: Any, operands: Any) -> Any:
        if not isinstance(options, types.StringLiteral):
            return None

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            def reference(value: Any) -> Any:
                return cgutils.alloca_once_value(builder, value)

            pointers = [reference(_BYTE(ord(letter))) for letter in options.literal_value]
            for kind, value in zip(operands, cgutils.unpack_tuple(builder, arguments[1]), strict=True):
                if isinstance(kind, types.Integer):
                    value = context.cast(builder, value, kind, types.int32)
                pointers.append(value if isinstance(kind, types.CPointer) else reference(value))
            status = reference(_INT(0))
            if returns_status:
                pointers.append(status)
            declared = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
            function = cgutils.get_or_insert_function(builder.module, declared, symbol)
            builder.call(function, [builder.bitcast(pointer, cgutils.voidptr_t) for pointer in pointers])
            return builder.load(status)

        return types.int32(options, operands), generate

    return call


# Each takes its one-letter options as a string and the rest as a tuple: gemm("NT", (m, n, k, ...)).
gemm = _routine("blas", "dgemm")
gemv = _routine("blas", "dgemv")
symm = _routine("blas", "dsymm")
syrk = _routine("blas", "dsyrk")
trmm = _routine("blas", "dtrmm")
potrf = _routine("lapack", "dpotrf", returns_status=True)
trtri = _routine("lapack", "dtrtri", returns_status=True)
