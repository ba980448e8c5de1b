"""A Numba type for LANES float64 values held in vector registers.

It is LLVM's own vector type, which LLVM maps to AVX-512, AVX2, NEON or plain scalars. Writing it out, where a loop
would leave it to the auto-vectoriser, keeps the matrix product's partial sums in registers. No operation mixes lanes,
so a state's result does not depend on its neighbours or on LANES.
"""

import inspect
import operator
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import extending
from numba.core import cgutils, types
from numba.extending import models, overload, register_model

from screener.arrays import Floats
from screener.simulation.code_cache import keep_code
from screener.simulation.sources import digest


def _has_avx512() -> bool:
    if (chosen := getattr(numba.config, "CPU_FEATURES", None)) is not None:
        return "+avx512f" in chosen
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # LLVM cannot list them everywhere, and the narrow layout suits any processor
        return False


# The matrix product keeps 16 vectors live. They must fit 32 registers of 8 (AVX-512), 16 of 4 (AVX2) or 32 of 2 (NEON).
LANES = 16 if _has_avx512() else 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)

intrinsic: Any = extending.intrinsic  # its stubs count the typing context as an argument
Vector = Any  # what compiled code holds; it has no Python form


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float64x{LANES}")


_vector = _VectorType()
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


# No compiled function allocates, so none needs Numba's reference counting, which costs more than a small grid's step.
_njit: Any = partial(numba.njit, _nrt=False, error_model="numpy")
compiled = partial(_njit, no_cpython_wrapper=True, no_cfunc_wrapper=True)
inlined = partial(compiled, forceinline=True)


def entry_point(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile a function that Python calls, and keep the code on disk. `@entry_point(...)` passes options to Numba.

    Numba sees no change in what a function calls, so its name carries a digest of every file that can shape it.
    """
    if function is None:
        return partial(entry_point, **options)
    options = {"nogil": True} | options
    try:
        function.__qualname__ += f"_{digest(Path(inspect.getfile(function)))}"
    except OSError:  # without its source, kept code could be stale
        return _njit(function, **options)
    dispatcher = _njit(function, **options)
    keep_code(dispatcher)
    return dispatcher


def aligned_zeros(*shape: int) -> Floats:
    """An array that starts on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape))
    spare = np.zeros(size + 8)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size].reshape(shape)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [builder.mul(row, row.type(LANES))]), _VECTOR.as_pointer())


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _vector:
        return value
    index = ir.IntType(32)
    first = builder.insert_element(_VECTOR(ir.Undefined), context.cast(builder, value, kind, types.float64), index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))


def _lanewise(emit: Callable[..., Any], result: Any, *kinds: Any) -> Any:
    """The typing and code of an operation on vectors. A scalar operand stands for the same value in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *(_spread(context, builder, k, a) for k, a in zip(kinds, arguments, strict=True)))

    return result(*kinds), generate


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(operands))
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"), operands)

    return emit


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """The `row`th run of LANES values in a C-contiguous array."""
    return _vector(array, row), lambda c, builder, s, a: builder.load(_address(c, builder, s, a), align=8)


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, row, _vector), generate


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    return _lanewise(lambda builder, a: a, _vector, value)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c."""
    return _lanewise(_llvm("fmuladd"), _vector, a, b, c)


@intrinsic
def nearest(typing: Any, a: Any) -> Any:
    return _lanewise(_llvm("rint"), _vector, a)


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    return _lanewise(lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y), _vector, a, b)


@intrinsic
def smaller(typing: Any, a: Any, b: Any) -> Any:
    return _lanewise(lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y), _vector, a, b)


@intrinsic
def exceeds(typing: Any, a: Any, b: Any) -> Any:
    """An integer whose bit k is set where lane k of `a` is above that of `b`, or is NaN."""

    def emit(builder: Any, x: Any, y: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_unordered(">", x, y), ir.IntType(LANES)), ir.IntType(64))

    return _lanewise(emit, types.int64, a, b)


def _define_operator(symbol: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        return _lanewise(lambda builder, x, y: getattr(builder, instruction)(x, y), _vector, a, b)

    @overload(symbol, jit_options={"forceinline": True})
    def choose(a, b):  # type: ignore[no-untyped-def]  # Numba wants the signature of the lambda that it returns
        return (lambda a, b: apply(a, b)) if _vector in (a, b) else None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
