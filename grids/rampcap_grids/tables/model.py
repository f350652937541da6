"""The `tables` grid model."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

import attrs
from attrs.validators import ge, gt, le, optional

import rampcap
from rampcap_grids.profiles.options import AskedProfiles


@attrs.frozen(kw_only=True)
class TableFile:
    """Where a table is, and how it is written.

    Attributes:
        path: The file, in any format that records may have.
        sheet, decimal, encoding: As for a source's records.
    """

    path: Path
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


@attrs.frozen(kw_only=True)
class TablesGrid:
    """A feeder of one voltage, as a table of buses and a table of lines. Buses go by their numbers.

    Attributes:
        buses: The file with each bus's number and load, or a table with `path` and `sheet`, `decimal` or `encoding`.
        lines: The same for each line's ends, R and X, and optionally its rating, length and status.
        base_kv: The nominal line-to-line voltage.
        base_mva: The base of the columns in pu, if there are any.
        pcc_pu: The voltage that the main grid holds.
        profiles: A file of series with a column for each load, or a table with `tables`, `start`, `step_minutes`
            and `timezone`.
    """

    buses: Path | TableFile
    lines: Path | TableFile
    base_kv: float = attrs.field(validator=gt(0))
    base_mva: float | None = attrs.field(default=None, validator=optional(gt(0)))
    pcc_pu: float = attrs.field(default=1.0, validator=[ge(0.5), le(1.5)])
    profiles: AskedProfiles = False

    def __attrs_post_init__(self) -> None:
        if self.base_kv > 1200 or self.base_kv in (208, 240, 415, 416, 480):
            raise rampcap.InputError(f"'base_kv' is {self.base_kv:g}, which looks like volts. Give it in kV.")

    def network(self, pcc: int | None) -> rampcap.Network:
        from rampcap_grids.profiles.assembly import with_profiles
        from rampcap_grids.tables.conversion import network_of_feeder

        buses, lines = (it if isinstance(it, TableFile) else TableFile(path=it) for it in (self.buses, self.lines))
        return with_profiles(network_of_feeder(buses, lines, self, pcc), self.profiles)
