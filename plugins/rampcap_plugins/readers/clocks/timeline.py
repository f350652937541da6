"""From stamps to the start of each record, on the site's clock."""

import datetime
import re

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.clocks import zones
from rampcap_plugins.readers.clocks.columns import Roles, marks_end
from rampcap_plugins.readers.clocks.dates import Times
from rampcap_plugins.readers.clocks.stamps import TYPICAL_YEAR, Stamps, duration, is_stamp
from rampcap_plugins.readers.convention import Convention, Stamp
from rampcap_plugins.readers.sheets.header import is_value
from rampcap_plugins.readers.sheets.names import folded, speaks_of_time
from rampcap_plugins.readers.sheets.sheet import Sheet

HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
_MINUTE = pd.Timedelta(minutes=1)


@attrs.frozen(eq=False, kw_only=True)
class Timeline:
    """When each row's record starts: NaT where it has no time, or one that does not exist."""

    starts: pd.DatetimeIndex
    typical_year: bool
    clock: str
    warnings: tuple[str, ...]


def timed_rows(sheet: Sheet, roles: Roles, stamps: Stamps, valued: rampcap.BoolArray) -> rampcap.BoolArray:
    """The rows that have a time. Others may be notes or totals, but not records with a faulty stamp."""
    timed = ~np.isnat(stamps.wall)
    name = next(iter(roles.values()))
    if not timed.any():
        raise sheet.fault(0, name, f"is not a time. {_cure(sheet.sample(name)[:1])}")
    untimed = np.flatnonzero(~timed)
    numeric = sheet.only(~timed).text(name).to_pylist() if len(untimed) else []
    last = len(timed) - int(timed[::-1].argmax())
    for position, cell in zip(untimed.tolist(), numeric, strict=True):
        if valued[position] and any(letter.isdigit() for letter in cell) and (position < last or cell[0].isdigit()):
            written = " ".join(sheet.row(position)[sheet.names.index(part)] for part in roles.values())
            raise rampcap.InputError(
                f"{sheet.place(position)}, column '{name}': '{written[:60]}' is not a valid time. " + _cure([cell])
            )
        if position < last and speaks_of_time(cell):
            row = sheet.row(position)
            renamed = any(
                own and folded(own) not in map(folded, (name, *sheet.labels.get(name, ())))
                for own, name in zip(row, sheet.names, strict=True)
            )
            if renamed and sum(map(bool, row)) > 1 and not any(map(is_value, row)):
                raise rampcap.InputError(
                    f"{sheet.place(position)} starts a second table, with other columns. Keep one table a file."
                )
    sheet.refuse_overfull(timed)
    if stamps.offset is not None and (unzoned := timed & np.isnan(stamps.offset)).any():
        raise sheet.fault(int(unzoned.argmax()), name, "has no known zone, unlike other stamps. Write all alike.")
    return timed


def _cure(cells: list[str]) -> str:
    """`day_first` helps only a date that is one with day and month the other way round."""
    loose = any(re.match(r"\d\d?[-/.]\d\d?[-/.]\d", cell) and is_stamp(cell) for cell in cells)
    return "Correct it, or check `day_first`." if loose else "Write it like 2024-06-30 13:00."


def spacings(stamps: Stamps) -> rampcap.IntArray:
    """Seconds from each distinct stamp to the next."""
    moments = stamps.wall if stamps.offset is None else stamps.wall - duration(stamps.offset * 60)
    gaps = np.diff(np.sort(moments[~np.isnat(moments)], kind="stable").view(np.int64))
    seconds: rampcap.IntArray = np.maximum((gaps[gaps > 0] + 500_000_000) // 1_000_000_000, 1)
    return seconds


def usual_step(seconds: rampcap.IntArray) -> pd.Timedelta:
    counts = pd.Series(seconds).value_counts()
    step = int(counts.index[counts == counts.iloc[0]].min())
    if counts.iloc[0] < len(seconds) / 2 and (seconds % step).any():  # a logger that is never quite on time
        step = int(np.median(seconds))
        step = round(step / 60) * 60 if step > 50 else step
    return pd.Timedelta(seconds=step)


def settle_stamp(given: Stamp | None, roles: Roles, stamps: Stamps) -> tuple[Stamp, list[str]]:
    """What the stamps mark: their record's start, unless the study or the file says otherwise."""
    if "period" in roles:
        return "start", []
    if given:
        return given, []
    if ending := [name for name in roles.values() if marks_end(name)]:
        return "end", [f"By its name, '{ending[0]}' is read as each record's end. Set `stamp` to confirm or change it."]
    if stamps.midnight_is_24:
        first = pd.Timestamp(stamps.wall[~np.isnat(stamps.wall)].min())
        stamp: Stamp = "start" if first == first.normalize() else "end"
        return stamp, [
            f"Days run to 24:00, and stamps are read as each record's {stamp}. Set `stamp` to confirm or change it."
        ]
    return "start", []


def build_timeline(
    stamps: Stamps,
    step: pd.Timedelta,
    stamp: Stamp,
    convention: Convention,
    timezone: str | None,
    valued: rampcap.BoolArray,
    series: rampcap.IntArray | None = None,
) -> Timeline:
    """`valued` are the rows with a value. `series` tells apart those that share a time by design, as members do."""
    wall = record_starts(pd.DatetimeIndex(stamps.wall).round("s"), step, stamp)
    typical = convention.typical_year or _is_patchwork(wall)
    warnings = []
    if typical:
        wall = _on_typical_year(wall)
    starts, zone_words = moments(attrs.evolve(stamps, wall=wall.to_numpy()), convention, timezone, series, stamps)
    if stamp == "end" and starts.tz is not None and not typical:
        # Across a clock change, an end may be written on the clock that has just begun, or on the old one.
        other = moments(stamps, convention, timezone, series, stamps)[0] - (stamps.wall - wall.to_numpy())
        starts = min(starts, other, key=_unusable) if _unusable(starts) else starts
    if skipped := np.count_nonzero(starts.isna() & ~wall.isna() & valued):
        warnings.append(
            f"{skipped} stamps lie in the hour that {starts.tz} skips in spring, and are left out. If the file "
            'never moves to summer time, give its offset as `timezone`, like "UTC-05:00".'
        )
    marks = {"start": "start of each", "end": "end of each", "instant": "readings every"}[stamp]
    clock = f"{zone_words}, {marks} {step_in_words(step)}" + ", typical year" * typical
    return Timeline(starts=starts, typical_year=typical, clock=clock, warnings=tuple(warnings))


def moments(
    stamps: Stamps,
    convention: Convention,
    timezone: str | None,
    series: rampcap.IntArray | None = None,
    as_written: Stamps | None = None,
) -> tuple[pd.DatetimeIndex, str]:
    """The stamps on the site's clock, aware where its zone is known, and that clock in words.

    `as_written` are the stamps before any shift: only they show when the offset changes.
    """
    named = zones.named_zone(timezone) if timezone else None
    site = named or convention.site_zone or stamps.zone
    if stamps.offset is not None:
        utc = pd.DatetimeIndex(stamps.wall - duration(stamps.offset * 60), tz="UTC")
        if site is not None:
            index = utc.tz_convert(site)
            unmoved = np.array_equal(index[:1000].tz_localize(None), stamps.wall[:1000], equal_nan=True)
            return index, str(site) if unmoved else f"moved to {site}"
        site, offsets = _zone_shown(as_written or stamps, stamps.offset)
        return utc.tz_convert(site), offsets
    written = convention.written_in or stamps.zone or named
    if written is None:
        return pd.DatetimeIndex(stamps.wall), "local standard time" if convention.standard_time else "as written"
    if convention.standard_time and written is named:
        written = zones.fixed(zones.seasonal_offsets(written, pd.DatetimeIndex(stamps.wall).max().year)[0])
    index = zones.on_zone(stamps.wall, written, series)
    if site is None or site == written:
        return index, str(written)
    return index.tz_convert(site), f"{written} moved to {site}"


def _zone_shown(stamps: Stamps, offset: rampcap.FloatArray) -> tuple[datetime.tzinfo, str]:
    timed = ~np.isnat(stamps.wall)
    minutes = offset[timed]
    offsets = " and ".join(str(zones.fixed(each)) for each in sorted(pd.unique(minutes))[:4])
    zone = zones.zone_of_offsets(stamps.wall[timed] - duration(minutes * 60), minutes)
    if zone is None:
        raise rampcap.InputError(f"the stamps are in {offsets}, as no one place is. Give the site's `timezone`.")
    return zone, offsets


def step_in_words(step: pd.Timedelta) -> str:
    seconds = round(step.total_seconds())
    size, word = next(pair for pair in ((3600, "hour"), (60, "minute"), (1, "second")) if seconds % pair[0] == 0)
    return word if seconds == size else f"{seconds // size} {word}s"


def record_starts(wall: pd.DatetimeIndex, step: pd.Timedelta, stamp: Stamp) -> pd.DatetimeIndex:
    if stamp == "end":
        for short in (pd.Timedelta(seconds=1), _MINUTE):  # 00:59:59 or 00:59 for the end of the hour
            few = wall[:100].dropna() + short
            if short < step and (few == few.floor(step)).all():
                return wall + short - step
        return wall - step
    if stamp == "instant" and step in (15 * _MINUTE, 30 * _MINUTE, HOUR):
        return wall.floor(step)  # a reading at 12:30 stands for 12:00 to 13:00, not for half of the next hour
    return wall


def _unusable(starts: pd.DatetimeIndex) -> int:
    return int(starts.isna().sum() + starts.duplicated().sum())


def _is_patchwork(wall: pd.DatetimeIndex) -> bool:
    """Whether the days fill one calendar year, with months taken from several."""
    days = pd.DatetimeIndex(pd.unique(wall.to_numpy().astype("datetime64[D]").astype("datetime64[s]"))).dropna()
    return 360 <= len(days) <= 366 and days.max() - days.min() > 400 * DAY and days.strftime("%m%d").is_unique


def _on_typical_year(wall: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The same days and times; NaT on a leap day."""
    months: Times = wall.to_numpy().astype("datetime64[M]")
    moved = np.datetime64(f"{TYPICAL_YEAR}-01") + months.view(np.int64) % 12
    index = pd.DatetimeIndex(moved.astype("datetime64[ns]") + (wall.to_numpy() - months))
    return index.where(index.month == wall.month)
