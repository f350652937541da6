"""Named fields that Python fills in and kernels reach through one pointer.

numba passes a tuple of arrays word by word, and counts references to each at every call. With dozens of arrays
and short kernels, that would outweigh the arithmetic. Nothing checks an index: sizes are the caller's duty.
"""

import inspect
import operator
import typing
from typing import Any, ClassVar, Protocol, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)

from rampcap_plugins.solvers.continuation.simd.lanes import LANES, Mask, Phasors, Reals
from rampcap_plugins.solvers.continuation.simd.lowering import MASK, PHASORS, REALS, VECTOR, LanesType

Row = TypeVar("Row")

_KINDS = {
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
    complex: types.complex128,
    Reals: REALS,
    Phasors: PHASORS,
    Mask: MASK,
}
_WORDS = {REALS: LANES, PHASORS: 2 * LANES, MASK: 1}


class Column(Protocol[Row]):
    """A one-dimensional array in a record."""

    def __getitem__(self, row: int) -> Row: ...
    def __setitem__(self, row: int, value: Row) -> None: ...


def gather(column: Column[float], rows: Reals) -> Reals:
    """Each lane's own row."""
    raise NotImplementedError


class _ColumnType(types.Type):  # type: ignore[misc]
    def __init__(self, row: Any) -> None:
        self.row = row
        super().__init__(f"Column[{row}]")


class _RecordType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: dict[str, tuple[Any, int]]) -> None:
        self.fields = fields
        super().__init__(name)


class Record:
    """A subclass's annotations are its fields, and the constructor takes them by name.

    A `bool`, `int`, `float` or other record is constant. A `Column` of scalars takes an array, which is shared
    if it is contiguous and of that type. A `Column` of lanes takes its number of rows. Columns of lanes and
    single `Reals`, `Phasors` and `Mask` fields start as zeros, and kernels may set them.
    """

    numba_type: ClassVar[_RecordType]
    _size: ClassVar[int]

    def __init_subclass__(cls) -> None:
        fields, word = {}, 0
        for name, annotation in inspect.get_annotations(cls).items():
            if getattr(annotation, "__origin__", None) is Column:
                kind = _ColumnType(_KINDS[typing.get_args(annotation)[0]])
            else:
                kind = _KINDS.get(annotation) or annotation.numba_type
            size = _WORDS.get(kind, 1)
            word += -word % size
            fields[name] = (kind, word)
            word += size
        cls.numba_type, cls._size = _RecordType(cls.__name__, fields), word

    def __init__(self, **values: Any) -> None:
        self._words, self.address = _aligned_zeros(self._size)
        for name, (kind, word) in self.numba_type.fields.items():
            if isinstance(kind, LanesType):
                continue
            value = values[name]
            if isinstance(kind, _RecordType):
                self._words[word] = value.address
            elif not isinstance(kind, _ColumnType):
                (self._words.view(float) if kind is types.float64 else self._words)[word] = value
            elif isinstance(kind.row, LanesType):
                value, self._words[word] = _aligned_zeros(value * _WORDS[kind.row])
            else:
                value = np.ascontiguousarray(value, dtype=kind.row.name)
                self._words[word] = value.ctypes.data
            setattr(self, name, value)


def _aligned_zeros(words: int) -> tuple[Any, int]:
    """Zeros that begin on a multiple of a vector's size, and their address."""
    space = np.zeros(words + LANES, dtype=np.int64)
    address = space.ctypes.data
    skip = -address % (8 * LANES)
    return space[skip // 8 :], address + skip


def opener(record: type[Row]) -> typing.Callable[[int], Row]:
    """A function for compiled code that takes such a record's `address` to the record."""
    kind = typing.cast(type[Record], record).numba_type

    def typer(context: Any, address: Any) -> Any:
        return kind(address), lambda context, builder, _, values: builder.inttoptr(values[0], cgutils.voidptr_t)

    return typing.cast(typing.Callable[[int], Row], intrinsic(typer))


for _pointer in (_ColumnType, _RecordType):
    register_model(_pointer)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _RecordType

    def generic_resolve(self, record: _RecordType, name: str) -> Any:
        return record.fields[name][0] if name in record.fields else None


def _place(context: Any, builder: Any, start: Any, kind: Any, row: Any) -> Any:
    return builder.gep(builder.bitcast(start, context.get_value_type(kind).as_pointer()), [row], inbounds=True)


def _field(context: Any, builder: Any, record: _RecordType, start: Any, name: str) -> tuple[Any, Any]:
    kind, word = record.fields[name]
    place = _place(context, builder, start, types.int64, cgutils.intp_t(word))
    stored = types.int64 if kind is types.boolean else kind
    return kind, builder.bitcast(place, context.get_value_type(stored).as_pointer())


def _get_field(context: Any, builder: Any, record: _RecordType, start: Any, name: str) -> Any:
    kind, place = _field(context, builder, record, start, name)
    value = builder.load(place)
    if not isinstance(kind, LanesType):
        # Lets the optimiser keep a constant field in a register across stores.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return cgutils.is_not_null(builder, value) if kind is types.boolean else value


def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    kind, place = _field(context, builder, signature.args[0], values[0], name)
    if not isinstance(kind, LanesType):
        raise TypeError(f"the field '{name}' is constant")
    builder.store(values[1], place)


def _get_row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_place(context, builder, values[0], signature.args[0].row, values[1]))


def _set_row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    row = signature.args[0].row
    value = context.cast(builder, values[2], signature.args[2], row)
    builder.store(value, _place(context, builder, values[0], row, values[1]))
    return context.get_dummy_value()


def _gather(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    rows, result = builder.fptosi(values[1], ir.VectorType(cgutils.intp_t, LANES)), VECTOR(ir.Undefined)
    for lane in map(cgutils.int32_t, range(LANES)):
        place = _place(context, builder, values[0], types.float64, builder.extract_element(rows, lane))
        result = builder.insert_element(result, builder.load(place), lane)
    return result


def _row_type(column: Any, row: Any) -> Any:
    return column.row if isinstance(column, _ColumnType) and isinstance(row, types.Integer) else None


lower_getattr_generic(_RecordType)(_get_field)
lower_setattr_generic(_RecordType)(_set_field)
type_callable(operator.getitem)(lambda context: _row_type)
lower_builtin(operator.getitem, _ColumnType, types.Integer)(_get_row)
type_callable(operator.setitem)(
    lambda context: lambda column, row, value: None if _row_type(column, row) is None else types.none
)
lower_builtin(operator.setitem, _ColumnType, types.Integer, types.Any)(_set_row)
type_callable(gather)(lambda context: lambda column, rows: REALS)
lower_builtin(gather, _ColumnType, LanesType)(_gather)
