"""The LLVM instructions behind each operation of `lanes`.

Multiplications and additions are fused only where it is written here. The optimiser gets no licence to reorder
them, so every lane and every inlined copy of a kernel rounds alike.
"""

import itertools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_builtin, lower_getattr_generic, models, register_model, type_callable

from rampcap_plugins.solvers.continuation.simd import lanes
from rampcap_plugins.solvers.continuation.simd.lanes import LANES

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PAIR = ir.LiteralStructType([VECTOR, VECTOR])
_FLAGS = ir.VectorType(ir.IntType(1), LANES)
_BITS = ir.IntType(LANES)
_WORD = ir.IntType(64)


class LanesType(types.Type):  # type: ignore[misc]
    """The numba type of `Reals`, `Phasors` or `Mask`."""


REALS, PHASORS, MASK = LanesType("Reals"), LanesType("Phasors"), LanesType("Mask")

# The scalars that stand in for each kind of operand.
_SCALARS = {REALS: (types.Integer, types.Float), PHASORS: (types.Complex,), types.int64: (types.Integer,)}


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, {REALS: VECTOR, PHASORS: _PAIR, MASK: _BITS}[kind])


@infer_getattr
class _Parts(AttributeTemplate):  # type: ignore[misc]
    key = LanesType

    def generic_resolve(self, kind: LanesType, name: str) -> LanesType | None:
        return REALS if kind == PHASORS and name in ("real", "imag") else None


def _part(context: Any, builder: Any, kind: LanesType, value: Any, name: str) -> Any:
    return builder.extract_value(value, ("real", "imag").index(name))


lower_getattr_generic(LanesType)(_part)


def _spread(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(VECTOR(ir.Undefined), scalar, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


def _operand(context: Any, builder: Any, value: Any, given: Any, kind: Any) -> Any:
    """The value as an emitter takes it: a phasor as a pair of vectors, and a scalar spread over the lanes."""
    if kind == PHASORS:
        if given != PHASORS:
            value = context.cast(builder, value, given, types.complex128)
        parts = [builder.extract_value(value, part) for part in (0, 1)]
        return parts if given == PHASORS else [_spread(builder, part) for part in parts]
    if kind == REALS and given != REALS:
        return _spread(builder, context.cast(builder, value, given, types.float64))
    return context.cast(builder, value, given, kind)


_RULES: dict[Any, list[tuple[tuple[Any, ...], Any, Callable[..., Any]]]] = {}


def _define(function: Any, operands: tuple[Any, ...], result: Any, emit: Callable[..., Any]) -> None:
    """Make `function` of these kinds of operands compile to `emit(builder, *operands)`."""
    if function not in _RULES:
        _register(function, len(operands))
    _RULES.setdefault(function, []).append((operands, result, emit))


def _register(function: Any, arity: int) -> None:
    ours = function.__module__ == lanes.__name__

    def rule(given: tuple[Any, ...]) -> Any:
        if ours or any(isinstance(each, LanesType) for each in given):
            for found in _RULES[function]:
                pairs = zip(given, found[0], strict=True)
                if all(each == kind or isinstance(each, _SCALARS.get(kind, ())) for each, kind in pairs):
                    return found
        return None

    def result(*given: Any) -> Any:
        return found[1] if (found := rule(given)) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds, returned, emit = rule(signature.args)
        operands = zip(values, signature.args, kinds, strict=True)
        value = emit(builder, *(_operand(context, builder, *each) for each in operands))
        return cgutils.make_anonymous_struct(builder, value) if returned == PHASORS else value

    # numba reads a typer's parameters, so their number must be spelled out.
    typer = [lambda a: result(a), lambda a, b: result(a, b), lambda a, b, c: result(a, b, c)][arity - 1]
    type_callable(function)(lambda context: typer)
    for classes in itertools.product((LanesType, types.Number), repeat=arity):
        if ours or LanesType in classes:
            lower_builtin(function, *classes)(lower)


def _intrinsic(builder: Any, name: str, *vectors: Any) -> Any:
    shape = ir.FunctionType(VECTOR, [VECTOR] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, vectors)


def _two_products(builder: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """a·b + c·d."""
    return _intrinsic(builder, "fmuladd", a, b, builder.fmul(c, d))


def _mapped(builder: Any, of_one: Any, of_j: Any, z: Any) -> Any:
    return [_two_products(builder, of_one[part], z[0], of_j[part], z[1]) for part in (0, 1)]


def _times_j(builder: Any, z: Any) -> Any:
    return [builder.fneg(z[1]), z[0]]


def _select(builder: Any, bits: Any, yes: Any, no: Any) -> Any:
    return builder.select(builder.bitcast(bits, _FLAGS), yes, no)


def _by_parts(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Apply an operation on vectors to the real and to the imaginary parts of its phasor operands."""
    return lambda builder, *operands: [
        emit(builder, *(each[part] if isinstance(each, list) else each for each in operands)) for part in (0, 1)
    ]


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.bitcast(builder.fcmp_ordered(sign, a, b), _BITS)


def _extreme(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _define_arithmetic() -> None:
    make = ir.IRBuilder
    for names, emit in (("add iadd", make.fadd), ("sub isub", make.fsub)):
        for name in names.split():
            _define(getattr(operator, name), (REALS, REALS), REALS, emit)
            _define(getattr(operator, name), (PHASORS, PHASORS), PHASORS, _by_parts(emit))
    for times in (operator.mul, operator.imul):
        _define(times, (REALS, REALS), REALS, make.fmul)
        _define(times, (PHASORS, REALS), PHASORS, _by_parts(make.fmul))
        _define(times, (PHASORS, PHASORS), PHASORS, lambda b, y, z: _mapped(b, y, _times_j(b, y), z))
    _define(operator.truediv, (REALS, REALS), REALS, make.fdiv)
    _define(operator.neg, (REALS,), REALS, make.fneg)
    _define(operator.neg, (PHASORS,), PHASORS, _by_parts(make.fneg))
    _define(abs, (REALS,), REALS, lambda b, x: _intrinsic(b, "fabs", x))
    _define(lanes.sqrt, (REALS,), REALS, lambda b, x: _intrinsic(b, "sqrt", x))
    _define(lanes.larger, (REALS, REALS), REALS, _extreme(">"))
    _define(lanes.smaller, (REALS, REALS), REALS, _extreme("<"))
    _define(lanes.reals, (REALS,), REALS, lambda b, x: x)
    _define(lanes.at, (REALS, types.int64), types.float64, make.extract_element)


def _define_phasors() -> None:
    two = (PHASORS, PHASORS)
    _define(lanes.phasors, (PHASORS,), PHASORS, lambda b, z: z)
    _define(lanes.phasor, (REALS, REALS), PHASORS, lambda b, x, y: [x, y])
    _define(lanes.conj, (PHASORS,), PHASORS, lambda b, z: [z[0], b.fneg(z[1])])
    _define(lanes.times_j, (PHASORS,), PHASORS, _times_j)
    _define(lanes.dot, two, REALS, lambda b, y, z: _two_products(b, y[0], z[0], y[1], z[1]))
    _define(lanes.cross, two, REALS, lambda b, y, z: _two_products(b, y[0], z[1], b.fneg(y[1]), z[0]))
    _define(lanes.mapped, (PHASORS, *two), PHASORS, _mapped)


def _define_masks() -> None:
    make = ir.IRBuilder
    signs = {operator.lt: "<", operator.le: "<=", operator.gt: ">", operator.ge: ">=", lanes.equal: "=="}
    for compare, sign in signs.items():
        _define(compare, (REALS, REALS), MASK, _comparison(sign))
    for names, emit in (("and_ iand", make.and_), ("or_ ior", make.or_), ("xor ixor", make.xor)):
        for name in names.split():
            _define(getattr(operator, name), (MASK, MASK), MASK, emit)
    _define(operator.invert, (MASK,), MASK, make.not_)
    _define(lanes.mask, (types.int64,), MASK, lambda b, word: b.trunc(word, _BITS))
    _define(lanes.bits, (MASK,), types.int64, lambda b, bits: b.zext(bits, _WORD))
    _define(lanes.some, (MASK,), types.boolean, lambda b, bits: b.icmp_unsigned("!=", bits, _BITS(0)))
    _define(lanes.count, (MASK,), types.int64, lambda b, bits: b.zext(b.ctpop(bits), _WORD))
    _define(lanes.where, (MASK, REALS, REALS), REALS, _select)
    _define(lanes.where, (MASK, PHASORS, PHASORS), PHASORS, _by_parts(_select))


_define_arithmetic()
_define_phasors()
_define_masks()
