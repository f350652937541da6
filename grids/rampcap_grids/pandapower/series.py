"""The series that a net holds: SimBench's tables, and the data of its controllers."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

import rampcap
from rampcap_grids.pandapower.controllers import FAULTS, SavedController, each_of, plain
from rampcap_grids.profiles.options import ProfileOptions
from rampcap_grids.profiles.series import Drive, Drives, Part, SeriesTable

# For each kind of element: SimBench's tables that may hold its profile, and the ending of each variable's column.
_SIMBENCH = {
    "load": (("load",), {"p_mw": "_pload", "q_mvar": "_qload"}),
    "sgen": (("powerplants", "renewables"), {"p_mw": ""}),
    "gen": (("powerplants", "renewables"), {"p_mw": ""}),
    "storage": (("storage",), {"p_mw": ""}),
}
_PARTS: dict[str, Part] = {"p_mw": "p", "q_mvar": "q"}
_SIMBENCH_ZONE = "Europe/Berlin"
_LEAST_EPOCH_MS = 10**11

Written = tuple[str, int, str, Drive]
"""What a series writes to: a table of the net, an index in it and a column."""


def drives_of(
    network: rampcap.Network,
    parts: Mapping[str, Any],
    controllers: Sequence[SavedController],
    options: ProfileOptions,
    given: Drives,
) -> Drives:
    """What is `given` comes first, then the last controller's data, and then SimBench's profile."""
    if network.elements is None:
        return {}
    rows = {(row["table"], row["index"]): (n, row) for n, row in enumerate(network.elements.columns.to_dict("records"))}
    simbench = _simbench_tables(parts)
    written = {each[:3]: each[3] for each in _controlled(controllers, parts, list(simbench.values()), options)}
    drives = dict(given)
    for (table, index), (number, row) in rows.items():
        if table not in _SIMBENCH:
            continue
        scaling = written.get((table, index, "scaling"), Drive(row["scaling"], ()))
        sign = 1 if table in ("sgen", "gen") else -1
        for variable in ["p_mw"] if table == "gen" else _PARTS:
            if (number, _PARTS[variable]) in given:
                continue
            own = written.get((table, index, variable)) or _simbench_drive(simbench, row, variable)
            if columns := (*own.columns, *scaling.columns):
                drives[number, _PARTS[variable]] = Drive(sign * own.factor * scaling.factor, columns)
    return drives


def _simbench_tables(parts: Mapping[str, Any]) -> dict[str, SeriesTable]:
    """A workbook has them as sheets, such as load_profiles."""
    frames = {name.removesuffix("_profiles"): part for name, part in parts.items() if name.endswith("_profiles")}
    frames |= parts["profiles"] if isinstance(parts.get("profiles"), Mapping) else {}
    tables: dict[str, SeriesTable] = {}
    stamps, times = None, None
    for name, frame in frames.items():
        if isinstance(frame, pd.DataFrame) and len(frame):
            place = f"the table profiles['{name}']"
            if "time" in frame:
                if stamps is None or not frame["time"].equals(stamps):
                    stamps, times = frame["time"], _simbench_times(place, frame["time"])
                frame = frame.set_axis(times)
            tables[name] = SeriesTable(place, frame)
    return tables


def _simbench_times(place: str, stamps: pd.Series) -> pd.DatetimeIndex:
    """They carry their zone if they skip and repeat an hour just as German clocks do."""
    if stamps.dtype.kind in "iuf" and stamps.min() > _LEAST_EPOCH_MS:
        stamps = pd.to_datetime(stamps, unit="ms", errors="coerce")
    spelling = "%d.%m.%Y %H:%M" if str(stamps.iloc[0])[2:3] == "." else "ISO8601"
    try:
        times = pd.DatetimeIndex(pd.to_datetime(stamps.astype(str), format=spelling, errors="coerce"))
    except (ValueError, TypeError):
        raise rampcap.InputError(f"the times of {place} are in several zones. Write them in one.") from None
    for row in np.flatnonzero(times.isna())[:1]:
        raise rampcap.InputError(
            f"{place}, row {row + 1}: '{stamps.iloc[row]!s:.60}' is not a time. Write it like 31.01.2016 13:00."
        )
    if times.tz is None and times.diff().nunique() > 1:
        zoned = times.tz_localize(_SIMBENCH_ZONE, ambiguous=~times.duplicated(), nonexistent="NaT")
        if not zoned.hasnans and zoned.diff().nunique() == 1:
            return zoned
    return times


def _simbench_drive(tables: Mapping[str, SeriesTable], row: Mapping[Hashable, Any], variable: str) -> Drive:
    """The saved value, times its profile if it names one."""
    names, endings = _SIMBENCH[row["table"]]
    if variable not in endings or pd.isna(profile := row.get("profile")) or profile == "":
        return Drive(row[variable], ())
    column, own = f"{profile}{endings[variable]}", [tables[name] for name in names if name in tables]
    for table in own:
        if column in table.frame:
            return Drive(row[variable], ((table, column),))
    known = [str(name) for table in own for name in table.frame]
    cure = rampcap.nearest(column, known) if known else "Save the net with its profiles, or clear that column."
    raise rampcap.InputError(
        f"{row['table']} {row['index']} names the profile '{profile}', but the net has no series '{column}'. {cure}"
    )


def _controlled(
    controllers: Sequence[SavedController],
    parts: Mapping[str, Any],
    simbench: Sequence[SeriesTable],
    options: ProfileOptions,
) -> Iterator[Written]:
    tables: dict[int, SeriesTable] = {}
    for each in controllers:
        if each.kind not in ("ConstControl", "DERController") or each.state.get("data_source") is None:
            continue
        source = plain(each.state["data_source"])
        if source.kind != "DFData" or not isinstance(frame := source.state.get("df"), pd.DataFrame):
            raise rampcap.InputError(f"{each.label} takes its data from a {source.kind:.80}. Give it a DFData.")
        if id(frame) not in tables:
            tables[id(frame)] = _data_table(f"the data of {each.label}", frame, simbench, options)
        try:
            yield from _written_by(each, tables[id(frame)], parts)
        except FAULTS as error:
            raise rampcap.InputError(f"{each.label} is not as pandapower writes it ({error!r:.80}).") from error


def _data_table(
    place: str, frame: pd.DataFrame, simbench: Sequence[SeriesTable], options: ProfileOptions
) -> SeriesTable:
    """Data without times that is as long as SimBench's tables was made from them, and takes theirs."""
    index, doubts = frame.index, []
    if index.dtype.kind in "iu" and len(index) and index.min() > _LEAST_EPOCH_MS:
        index = pd.to_datetime(index, unit="ms")
        if options.timezone:
            index = index.tz_localize("UTC").tz_convert(options.timezone)
        else:
            doubts.append(
                "The times of the controllers' data are read as the site's clock. pandapower saves times that had a "
                'zone in UTC: if they did, give it as in profiles = { timezone = "Europe/Paris" }.'
            )
    elif isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif not isinstance(index, pd.DatetimeIndex) and options.start is None:
        index = next((table.frame.index for table in simbench if len(table.frame) == len(frame)), index)
    return SeriesTable(place, frame.set_axis(index).rename(columns=str), tuple(doubts))


def _written_by(controller: SavedController, data: SeriesTable, parts: Mapping[str, Any]) -> Iterator[Written]:
    state = controller.state
    table, indices = state["element"], [int(index) for index in each_of(state["element_index"])]
    if controller.kind == "ConstControl":
        names, factor = {state["variable"]: state["profile_name"]}, state.get("scale_factor", 1)
    else:
        names = {"p_mw": state.get("p_profile"), "q_mvar": state.get("q_profile")}
        factor = state.get("profile_scale", 1) * state.get("pq_simultaneity_factor", 1)
        factor *= 1 if state.get("ts_absolute", True) else np.array(each_of(state["sn_mva"]), dtype=float)
    for variable, columns in names.items():
        if columns is None:
            continue
        if table not in _SIMBENCH or variable not in (*_PARTS, "scaling"):
            cure = 'a [[source]] with use = "pcc-voltage"' if table == "ext_grid" else "a variant of the study"
            raise rampcap.InputError(
                f"{controller.label} sets '{variable}' of {table}, and profiles drive only the power of loads, "
                f"generators and storage. Take it out of service, and give that as {cure}."
            )
        own_index = set(map(str, parts[table].index))
        for index, column, scale in zip(indices, *(each_of(it, len(indices)) for it in (columns, factor)), strict=True):
            if str(index) not in own_index:
                raise rampcap.InputError(f"{controller.label} drives {table} {index}, which the net lacks. Correct it.")
            if str(column) not in data.frame:
                hint = rampcap.nearest(str(column), data.frame.columns)
                raise rampcap.InputError(f"{data.place} has no profile '{column}' for {table} {index}. {hint}")
            yield table, index, variable, Drive(float(scale), ((data, str(column)),))
