"""Names for the array types in the contracts."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def array_field(dtype: type) -> Any:
    """An attrs field that keeps a read-only copy of the array that it is given."""

    def freeze(values: Any) -> NDArray[Any]:
        array: NDArray[Any] = np.array(values, dtype=dtype, order="C")
        array.flags.writeable = False
        return array

    return attrs.field(converter=freeze)


def as_texts(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(texts)
