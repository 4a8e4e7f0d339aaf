"""A vector of eight doubles for numba kernels, with the operators of a float.

LLVM's auto-vectoriser gives up on loops that carry state, as our kernels do. With this
type a kernel reads like scalar code and is certain to become vector instructions: one AVX-512
register, two of AVX2 or four of NEON.
"""

import hashlib
import logging
import math
import multiprocessing
import operator
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from pickle import UnpicklingError
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, cgutils, codegen, compiler, types
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

if numba.config.DISABLE_JIT:
    raise ImportError("rmlib's kernels cannot run as plain Python; unset NUMBA_DISABLE_JIT")

LANES = 8

END = 1e100  # It ends a curve's epochs: later than any, but finite, so that zero times it is zero.
Lanes = Any  # what the annotations of kernels call the vector

# Kernels allocate nothing, and reference counting would cost more than their arithmetic. `_nrt`
# and what `_Unbuilt` and `inline` override are private to numba, so we bound its version.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_MANTISSA = 52  # bits
_INDEX = ir.IntType(32)
_BYTE = ir.IntType(LANES)


class _Unbuilt(codegen.JITCodeLibrary):
    """numba would optimise each step and make machine code of it, and again in every caller."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)  # there is no code to tell

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _StepCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _Unbuilt(self.state.targetctx.codegen(), "step")
        return super().define_pipelines()


def inline(function: Callable) -> Any:
    """For a step of a kernel. It cannot be called from Python."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "pipeline_class": _StepCompiler}
    step = numba.njit(**options, **_OPTIONS)(function)
    # numba would compile it again for each constant argument. Inlining folds those anyway.
    template = step.get_call_template
    step.get_call_template = lambda args, kws: template(tuple(map(unliteral, args)), kws)
    return step


@cache
def _fingerprint() -> str:
    """Of this file, whose steps and constants are in every kernel."""
    return hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:12]


@cache
def _explain_the_wait() -> None:
    """Once, and not from each worker."""
    if multiprocessing.parent_process() is None:
        logging.getLogger("rmlib").warning(
            "rmlib: compiling for this processor, which takes a moment and happens once"
        )


class _MendedCache(caching.FunctionCache):
    """A full disk or a crash can cut numba's files short. The kernel is then compiled again."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import all that it can compile, which is a tenth of a short command.
        rtsys.initialize(context)
        compiled = None
        try:
            with self._guard_against_spurious_io_errors():
                compiled = self._load_overload(signature, context)
        except (EOFError, UnpicklingError):
            self.flush()
        if compiled is None:
            _explain_the_wait()
        return compiled


def kernel(function: Callable) -> Any:
    """Compile on first use, and keep the result on disk if any cache folder is writable."""
    # numba's cache watches the kernel's own file alone, but names its entries after the function.
    function.__qualname__ += f"_{_fingerprint()}"
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):
        compiled._cache = _MendedCache(function)
    return compiled


def aligned(rows: int, columns: int) -> np.ndarray:
    """Zeros whose rows are whole vectors, none of which straddles two cache lines."""
    columns = -(-columns // LANES) * LANES
    spare = np.zeros(rows * columns + LANES)
    skip = -(spare.__array_interface__["data"][0] // 8) % LANES
    return spare[skip : skip + rows * columns].reshape(rows, columns)


class _Vector(types.Type):
    def __init__(self, name: str, llvm: ir.VectorType) -> None:
        self.llvm = llvm
        super().__init__(name)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


_lanes = _Vector("lanes", _DOUBLES)
_mask = _Vector("mask", ir.VectorType(ir.IntType(1), LANES))


def _emitter(result: types.Type, emit: Callable, *operands: types.Type) -> tuple:
    """The signature and code of ``emit(builder, *vectors)``, with scalars broadcast."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = []
        for value, kind in zip(values, signature.args, strict=True):
            if not isinstance(kind, _Vector):
                scalar = context.cast(builder, value, kind, types.float64)
                first = builder.insert_element(_DOUBLES(None), scalar, _INDEX(0))
                value = builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))
            vectors.append(value)
        return emit(builder, *vectors)

    return result(*operands), generate


def _accessors(stride: int) -> tuple[Any, Any]:
    """Read and write LANES numbers of a C-ordered table at ``row, column * stride``, unchecked."""

    def address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table = context.make_array(signature.args[0])(context, builder, values[0])
        row, column = (
            context.cast(builder, values[i], signature.args[i], types.intp) for i in (1, 2)
        )
        start = builder.mul(row, builder.extract_value(table.shape, 1))
        offset = builder.add(start, builder.mul(column, column.type(stride)))
        return builder.bitcast(builder.gep(table.data, [offset]), _DOUBLES.as_pointer())

    @intrinsic
    def read(_: Any, table: Any, row: Any, column: Any) -> tuple:
        return _lanes(table, row, column), lambda *call: call[1].load(address(*call), align=8)

    @intrinsic
    def write(_: Any, table: Any, row: Any, column: Any, value: Any) -> tuple:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            builder.store(values[3], address(context, builder, signature, values), align=8)

        return types.void(table, row, column, _lanes), generate

    return read, write


load, store = _accessors(1)
get, put = _accessors(LANES)  # for a table whose elements are vectors


@intrinsic
def gather(_: Any, table: Any, rows: Any, column: Any) -> tuple:
    """``table[rows, column]`` of a C-ordered table, with a row for each lane, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, values[0])
        start = builder.gep(array.data, [context.cast(builder, values[2], column, types.intp)])
        length = builder.extract_value(array.shape, 1)
        found = _DOUBLES(None)
        indices = builder.fptosi(values[1], ir.VectorType(_INDEX, LANES))
        for lane in map(_INDEX, range(LANES)):
            row = builder.sext(builder.extract_element(indices, lane), length.type)
            value = builder.load(builder.gep(start, [builder.mul(row, length)]))
            found = builder.insert_element(found, value, lane)
        return found

    return _lanes(table, _lanes, column), generate


@intrinsic
def splat(_: Any, value: Any) -> tuple:
    """One number in every lane."""
    return _emitter(_lanes, lambda builder, vector: vector, value)


@intrinsic
def where(_: Any, condition: Any, yes: Any, no: Any) -> tuple:
    """As ``numpy.where``."""
    return _emitter(_lanes, ir.IRBuilder.select, condition, yes, no)


@intrinsic
def pack(_: Any, condition: Any) -> tuple:
    """A condition as a byte, with a bit for each lane."""
    return types.uint8(_mask), lambda _, builder, __, values: builder.bitcast(values[0], _BYTE)


@intrinsic
def unpack(_: Any, byte: Any) -> tuple:
    return _mask(types.uint8), lambda _, builder, __, values: builder.bitcast(values[0], _mask.llvm)


@intrinsic
def sqrt(_: Any, value: Any) -> tuple:
    def emit(builder: Any, vector: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
        root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64")
        return builder.call(root, [vector])

    return _emitter(_lanes, emit, value)


@intrinsic
def shift_to_exponent(_: Any, value: Any) -> tuple:
    """The doubles whose exponents are the lowest bits of these, and whose mantissas are zero."""

    def emit(builder: Any, vector: Any) -> Any:
        words = ir.VectorType(ir.IntType(64), LANES)
        shifted = builder.shl(builder.bitcast(vector, words), words([_MANTISSA] * LANES))
        return builder.bitcast(shifted, _DOUBLES)

    return _emitter(_lanes, emit, value)


def _define(result: types.Type, emit: Callable, *operations: Callable) -> None:
    """Typed and lowered directly: ``overload`` would compile a function for each literal."""

    def typer(a, b):  # type: ignore[no-untyped-def]  # numba reads the signature
        return result if isinstance(a, _Vector) or isinstance(b, _Vector) else None

    for operation in operations:
        type_callable(operation)(lambda context: typer)
        for operands in (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector):
            lower_builtin(operation, *operands)(_emitter(result, emit)[1])


def _comparison(symbol: str) -> Callable:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


_FUSED = ("contract",)
_define(_lanes, partial(ir.IRBuilder.fadd, flags=_FUSED), operator.add, operator.iadd)
_define(_lanes, partial(ir.IRBuilder.fsub, flags=_FUSED), operator.sub, operator.isub)
_define(_lanes, partial(ir.IRBuilder.fmul, flags=_FUSED), operator.mul, operator.imul)
_define(_lanes, ir.IRBuilder.fdiv, operator.truediv)
_define(_mask, ir.IRBuilder.and_, operator.and_)
_define(_mask, _comparison(">"), operator.gt)
_define(_mask, _comparison(">="), operator.ge)
_define(_mask, _comparison("=="), operator.eq)


@inline
def clip(value: Lanes, low: float, high: float) -> Lanes:
    raised = where(value > low, value, low)
    return where(high > raised, raised, high)


@inline
def decay(x: Lanes) -> Lanes:
    """exp(-x) for x >= 0, from a series for 1 - exp(-x / 64) and six doublings."""
    y = clip(x, 0, 40) * (1 / 64)
    u = y * (
        1 - y * (1 / 2 - y * (1 / 6 - y * (1 / 24 - y * (1 / 120 - y * (1 / 720 - y / 5040)))))
    )
    for _ in range(6):
        u *= 2 - u
    return 1 - u


@inline
def accumulate(table: np.ndarray, row: int, factor: Lanes, count: int) -> None:
    """Multiply into a row's first vector, and move that to the sum of logarithms in its second
    before it overflows."""
    put(table, row, 0, get(table, row, 0) * factor)
    if count % 16 == 0:
        for lane in range(LANES):
            table[row, LANES + lane] += math.log(table[row, lane])
        put(table, row, 0, splat(1))


# exp, cos and sin for lanes, to about 14 digits.
#
# A kernel waits on each of these at every point, so their chains of operations are kept short.

_ROUNDER = 1.5 * 2**52  # Adding this rounds a double to a whole number, held in its lowest bits.
_BIAS = 1023  # of a double's exponent

# Taylor's coefficients, the highest first.
_EXP_EVEN = tuple(1 / math.factorial(n) for n in range(10, -1, -2))
_EXP_ODD = tuple(1 / math.factorial(n) for n in range(11, 0, -2))
_COS = tuple(1 / math.factorial(n) for n in range(14, -1, -2))
_SIN = tuple(1 / math.factorial(n) for n in range(13, 0, -2))


@inline
def _polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    total = splat(coefficients[0])
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


@inline
def exp(x: Lanes) -> Lanes:
    """For |x| < 700, as 2^n exp(r), where n is the whole number nearest to x / ln 2."""
    biased = x * (1 / math.log(2)) + (_ROUNDER + _BIAS)
    r = x - (biased - (_ROUNDER + _BIAS)) * math.log(2)
    series = _polynomial(_EXP_EVEN, r * r) + r * _polynomial(_EXP_ODD, r * r)
    return shift_to_exponent(biased) * series


@inline
def cos_sin(angle: Lanes) -> tuple[Lanes, Lanes]:
    """From the series for a quarter of the angle, less its whole turns, and two doublings."""
    turns = angle * (0.5 / math.pi)
    quarter = clip(turns - ((turns + _ROUNDER) - _ROUNDER), -0.5, 0.5) * (math.pi / 2)
    cos = _polynomial(_COS, 0 - quarter * quarter)
    sin = _polynomial(_SIN, 0 - quarter * quarter) * quarter
    for _ in range(2):
        cos, sin = cos * cos - sin * sin, (cos + cos) * sin
    return cos, sin
