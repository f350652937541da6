"""Values that hold one number for each scenario in flight, as kernels and the type checker see them.

They exist only in compiled code, where `lowering` turns each operation into vector instructions. So a kernel
reads like scalar code, and does not rely on the compiler to find the vectors in a loop.
"""

from typing import Protocol, Self, TypeVar, overload

LANES = 8


class Mask(Protocol):
    """A truth value in each lane."""

    def __and__(self, other: Self) -> Self: ...
    def __or__(self, other: Self) -> Self: ...
    def __xor__(self, other: Self) -> Self: ...
    def __invert__(self) -> Self: ...


class Reals(Protocol):
    """A float in each lane. `abs` works lane by lane, and a comparison with NaN is false."""

    def __add__(self, other: Self | float) -> Self: ...
    def __radd__(self, other: float) -> Self: ...
    def __sub__(self, other: Self | float) -> Self: ...
    def __rsub__(self, other: float) -> Self: ...
    def __mul__(self, other: Self | float) -> Self: ...
    def __rmul__(self, other: float) -> Self: ...
    def __truediv__(self, other: Self | float) -> Self: ...
    def __rtruediv__(self, other: float) -> Self: ...
    def __neg__(self) -> Self: ...
    def __abs__(self) -> Self: ...
    def __lt__(self, other: Self | float) -> Mask: ...
    def __le__(self, other: Self | float) -> Mask: ...
    def __gt__(self, other: Self | float) -> Mask: ...
    def __ge__(self, other: Self | float) -> Mask: ...


class Phasors(Protocol):
    """A complex number in each lane."""

    @property
    def real(self) -> Reals: ...
    @property
    def imag(self) -> Reals: ...
    def __add__(self, other: Self | complex) -> Self: ...
    def __radd__(self, other: complex) -> Self: ...
    def __sub__(self, other: Self | complex) -> Self: ...
    def __rsub__(self, other: complex) -> Self: ...
    def __mul__(self, other: Self | Reals | complex) -> Self: ...
    def __rmul__(self, other: complex) -> Self: ...
    def __neg__(self) -> Self: ...


Value = TypeVar("Value", Reals, Phasors)


def reals(value: float) -> Reals:
    """The same float in every lane."""
    raise NotImplementedError


def phasors(value: complex) -> Phasors:
    """The same complex number in every lane."""
    raise NotImplementedError


def mask(bits: int) -> Mask:
    """True in the lanes whose bit is set: 0 is none, and -1 is all."""
    raise NotImplementedError


def bits(lanes: Mask) -> int:
    """The inverse of `mask`."""
    raise NotImplementedError


def some(lanes: Mask) -> bool:
    """Whether any lane is true."""
    raise NotImplementedError


def count(lanes: Mask) -> int:
    """How many lanes are true."""
    raise NotImplementedError


def at(value: Reals, lane: int) -> float:
    """One lane's float."""
    raise NotImplementedError


@overload
def where(lanes: Mask, yes: Reals | float, no: Reals | float) -> Reals: ...
@overload
def where(lanes: Mask, yes: Phasors | complex, no: Phasors | complex) -> Phasors: ...
def where(lanes: Mask, yes: object, no: object) -> object:
    """`yes` in the true lanes and `no` in the others."""
    raise NotImplementedError


def equal(a: Reals, b: Reals | float) -> Mask:
    """Where a = b."""
    raise NotImplementedError


def larger(a: Reals | float, b: Reals | float) -> Reals:
    """The larger of the two; b if either is NaN."""
    raise NotImplementedError


def smaller(a: Reals | float, b: Reals | float) -> Reals:
    """The smaller of the two; b if either is NaN."""
    raise NotImplementedError


def sqrt(value: Reals) -> Reals:
    """The square root."""
    raise NotImplementedError


def phasor(real: Reals | float, imag: Reals | float) -> Phasors:
    """real + j·imag."""
    raise NotImplementedError


def conj(z: Phasors) -> Phasors:
    """The complex conjugate."""
    raise NotImplementedError


def times_j(z: Phasors) -> Phasors:
    """j·z."""
    raise NotImplementedError


def dot(a: Phasors, b: Phasors) -> Reals:
    """Re(conj(a)·b)."""
    raise NotImplementedError


def cross(a: Phasors, b: Phasors) -> Reals:
    """Im(conj(a)·b)."""
    raise NotImplementedError


def mapped(of_one: Phasors, of_j: Phasors, z: Phasors) -> Phasors:
    """The image of z under the real 2×2 matrix whose columns are the images of 1 and j."""
    raise NotImplementedError
