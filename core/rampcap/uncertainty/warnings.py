"""What the user should know about the data and its grouping."""

import calendar
import datetime
from collections.abc import Iterator

import numpy as np

from rampcap.model.data import Quantiles
from rampcap.model.warnings import CodedWarning, coded
from rampcap.uncertainty.dependence import MOST_DAYS
from rampcap.uncertainty.groups import RecordGroup
from rampcap.uncertainty.scenarios import Uncertainty
from rampcap.uncertainty.seasons import NEAR_DAYS, day_number

FEWEST_DAYS_A_MONTH = 4


def data_warnings(uncertainty: Uncertainty) -> list[CodedWarning]:
    by_text: dict[CodedWarning, list[int]] = {}
    for number in range(len(uncertainty.sources)):
        for text in () if number in uncertainty.outages.columns else _source_warnings(uncertainty, number):
            by_text.setdefault(text, []).append(number)
    own = [text.about(uncertainty.names(numbers)) for text, numbers in by_text.items()]
    return [*own, *_group_warnings(uncertainty)]


def _source_warnings(uncertainty: Uncertainty, number: int) -> Iterator[CodedWarning]:
    source, data, settings = uncertainty.sources[number], uncertainty.data[number], uncertainty.settings
    for part in filter(None, (data.records, data.outlook)):
        yield from (coded(text, "data") for text in part.reading.warnings)
    if data.records and source.quantity == "power":
        demand_mw = data.scale * data.records.values.to_numpy(float)[:: 1 + len(data.records.values) // 10_007]
        demand_mw = demand_mw[demand_mw != 0]
        cut = np.abs(source.power_mw(demand_mw)) < 0.5 * np.abs(demand_mw)
        if cut.sum() > 0.25 * len(cut):
            text = f"{cut.mean():.0%} of the records lie far outside its range. Check their 'unit' and sign."
            yield CodedWarning("data", text)
    if isinstance(data.outlook, Quantiles):
        low, high = data.outlook.known_levels
        if max(low, 1 - high) > 1 - max(settings.confidences) + 1e-9:
            text = f"the quantiles span only {low:g} to {high:g}, so the firm figure rests on extrapolated tails."
            yield CodedWarning("extrapolated", text)
    if not data.records and (settings.months or settings.weekdays):
        text = "'months' and 'weekdays' select records, and leave a distribution or an ensemble as it is."
        yield CodedWarning("no-effect", text)
    if data.records and data.records.typical_year and settings.date:
        text = "a typical year gives the date's season, and knows nothing of that year's own weather."
        yield CodedWarning("typical-year", text)
    if data.records and data.records.typical_year and settings.weekdays:
        yield CodedWarning("typical-year", "a typical year has no weekdays, so 'weekdays' only thins it out.")
    if source.group is not None and not uncertainty.groups_are_joint:
        yield CodedWarning("no-effect", "'group' has no effect under dependence = \"independent\".")


def _group_warnings(uncertainty: Uncertainty) -> Iterator[CodedWarning]:
    weather = []
    for group in uncertainty.groups:
        if driven := [number for number in group.members if uncertainty.sources[number].weather_driven]:
            weather.append(uncertainty.names(driven))
        if isinstance(group, RecordGroup):
            yield from _season_warnings(uncertainty, group)
            kept = [group.timeline.kept_share[series] for series in group.series]
            if cut := [number for number, share in zip(group.members, kept, strict=True) if share < MOST_DAYS]:
                yield CodedWarning(
                    "cut-records",
                    f"{uncertainty.names(cut)}: drawing them together with the rest of their group keeps as little as "
                    f"{min(kept):.0%} of their days. Give them a 'group' of their own to use the whole record.",
                )
    if uncertainty.settings.dependence == "joint" and len(weather) > 1:
        unless = ", unless [sampler] says otherwise" if uncertainty.sampler.traits.couples else ""
        yield CodedWarning(
            "separate-weather",
            f"These weather-driven sources are drawn independently of each other{unless}: {' | '.join(weather)}. "
            "If they share their weather, the firm figure may be too high. Give them records of the same period.",
        )
    zones = {str(each.records.values.index.tz) for each in uncertainty.data if each.records}
    if uncertainty.settings.timezone is None and len(zones) > 1:
        clocks = ", ".join(sorted("as written" if zone == "None" else zone for zone in zones))
        yield CodedWarning(
            "clocks",
            f"The records are on different clocks ({clocks}). Each group is slotted on its first source's; "
            "set 'timezone' to put them all on one.",
        )


def _season_warnings(uncertainty: Uncertainty, group: RecordGroup) -> Iterator[CodedWarning]:
    """A forecast for a date is meant to rest on one season."""
    date = uncertainty.settings.date
    if date and group.walked:
        return
    wanted = {date.month} if date else set(uncertainty.settings.month_numbers)
    months = np.unique(group.timeline.day).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    missing = sorted(month for month in wanted if np.count_nonzero(months == month) < FEWEST_DAYS_A_MONTH)
    if len(missing) > len(wanted) / 4:
        names = ", ".join(calendar.month_abbr[month] for month in missing)
        yield CodedWarning(
            "season",
            f"{uncertainty.names(group.members)}: the records have next to nothing of {names}, so the figures do not "
            "hold then, nor does their interval allow for it. Add records, or name the season in 'months'.",
        )


def date_warnings(uncertainty: Uncertainty, date: datetime.date) -> Iterator[CodedWarning]:
    settings = uncertainty.settings
    if not uncertainty.is_calibrated and len(uncertainty.sources) > len(uncertainty.outages.columns):
        text = "The figures take the forecasts and distributions at their word: no past days calibrate them."
        yield CodedWarning("uncalibrated", text)
    if date.month not in settings.month_numbers or date.isoweekday() not in settings.weekday_numbers:
        text = f"{date} is outside the chosen 'months' or 'weekdays', so its forecast rests on days unlike it."
        yield CodedWarning("old-days", text)
    if any(uncertainty.data[number].outlook is None for number in uncertainty.walked):
        group = uncertainty.record_group(uncertainty.walked)
        age = day_number(date) - group.usable_days(group.timeline.day, settings)
        usual_age = settings.calibration.window_days * 7 / len(set(settings.weekday_numbers))
        if age[-1] > NEAR_DAYS or np.median(age) > usual_age:
            first, last = (date - datetime.timedelta(days=int(days)) for days in age[[0, -1]])
            yield CodedWarning(
                "old-days",
                f"The forecast for {date} rests on old days, from {first} to {last}, since those just before it are "
                f"not all in the records of {uncertainty.names(uncertainty.walked)}. The season may have changed.",
            )


def gap_warnings(uncertainty: Uncertainty) -> Iterator[CodedWarning]:
    for group in uncertainty.whole_days:
        if group.gaps:
            text = f"{group.gaps}. Carried charge and offers leave those days out, so they may be too high."
            yield CodedWarning("cut-records", f"{uncertainty.names(group.members)}: {text}")
