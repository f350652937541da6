"""The loads and plants of a grid file one by one, and the series that the file holds for them."""

import typing
from typing import TYPE_CHECKING, Literal

import attrs
import numpy as np
import pandas as pd

from rampcap.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray, array_field, as_texts

if TYPE_CHECKING:
    import scipy.sparse

Kind = Literal["loads", "solar", "wind", "storage", "other plants"]
KINDS: tuple[Kind, ...] = typing.get_args(Kind)


@attrs.frozen(eq=False, kw_only=True)
class Elements:
    """What `Nodes.load_pu` and `Nodes.fixed_pu` are the sums of. Shapes are (elements,).

    Attributes:
        columns: One row an element, to select from: `table` (such as "sgen"), `index`, and the file's own columns.
        kind: One of "loads", "solar", "wind", "storage" and "other plants". Loads are part of `Nodes.load_pu`, and
            the rest of `Nodes.fixed_pu`.
        power_mva: Injected at 1 pu, as saved; a load's is negative. One that holds a voltage has no reactive part.
        parts: (3, elements). The shares of its power that go with |V|⁰, |V|¹ and |V|²: those of P in the real
            part, and those of Q in the imaginary part.
        rated_mw: Its size, positive for a load too; 0 where the file does not say.
        rated_mva: Its inverter's rating; NaN where the file gives none.
        inverter: True for the static generators, which `[grid] volt_var` applies to.
    """

    columns: pd.DataFrame
    kind: tuple[str, ...] = attrs.field(converter=as_texts)
    node: IntArray = array_field(np.int64)
    power_mva: ComplexArray = array_field(complex)
    parts: ComplexArray = array_field(complex)
    rated_mw: FloatArray = array_field(float)
    rated_mva: FloatArray = array_field(float)
    inverter: BoolArray = array_field(bool)

    def __len__(self) -> int:
        return len(self.kind)

    def label(self, number: int) -> str:
        """The user's name for an element, such as "sgen 4"."""
        return f"{self.columns['table'].iloc[number]} {self.columns['index'].iloc[number]}"


@attrs.frozen(eq=False, kw_only=True)
class Profiles:
    """The series of a grid file. In each record the elements inject `steady_mva + mva @ record` at 1 pu.

    Attributes:
        series: (records, series), finite. Its index is the start of each record, as in `Records.values`. Only
            profiles that are not `used` may lack times, and then have a plain range.
        step: The length of one record; None without times.
        mva: (elements, series), sparse and complex. An element whose row is empty has no profile.
        steady_mva: (elements,). What no series drives, such as the Q of a load that has a profile for P alone.
        used: Whether the study asks for them. Else they serve to say what is at stake.
    """

    series: pd.DataFrame
    step: pd.Timedelta | None
    mva: "scipy.sparse.csr_array"
    steady_mva: ComplexArray = array_field(complex)
    used: bool
