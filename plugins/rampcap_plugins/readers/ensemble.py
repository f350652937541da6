"""An ensemble forecast: equally likely trajectories of one day."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.forecast import outer, read_forecast, slot_name
from rampcap_plugins.readers.forecast_columns import (
    MEMBER_COLUMNS,
    chosen_family,
    concerns,
    level_families,
    member_families,
)
from rampcap_plugins.readers.keys import SeriesKeys, naming
from rampcap_plugins.readers.providers import open_meteo
from rampcap_plugins.readers.sheets.names import without_brackets
from rampcap_plugins.readers.sheets.opening import glimpse
from rampcap_plugins.readers.sheets.sheet import Sheet


@attrs.frozen(kw_only=True)
class EnsembleTable(SeriesKeys):
    """Members in columns such as wind_member01, as Open-Meteo has them, or in rows with a column "member".

    Attributes:
        column: The variable in names such as wind_member01, or the column of values. Not needed if there is only
            one, or for Open-Meteo.
    """

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        seen = glimpse(options)
        wide = concerns(member_families(seen.names), options.get("column"), seen.names)
        # Wide beats Open-Meteo's own reader. Long yields to sessions, whose "member" is a customer.
        return 9 if wide else 5 if any(map(seen.has, MEMBER_COLUMNS[:-1])) else 0

    def parse(self, path: Path) -> Sheet:
        if open_meteo.OpenMeteo.claims({"path": path}):
            return open_meteo.read_open_meteo(path, self.encoding, self.sheet)
        return super().parse(path)

    def table_for(self, sheet: Sheet, quantity: rampcap.Quantity) -> Sheet:
        return open_meteo.table_with(sheet, self.column, quantity) if sheet.others else sheet

    def read(self, request: rampcap.DataRequest) -> rampcap.Ensemble:
        with naming(self.path):
            sheet = self.open(request)
            families = member_families(sheet.names)
            labelled = [own for name in (*MEMBER_COLUMNS, "number") for own in sheet.matches(name)]
            if labelled and not families:
                convention = self.plain_convention(sheet, labelled[0])
                labels = np.array([_member_name(label) for label in sheet.text(labelled[0]).to_pylist()])
                forecast = read_forecast(self, request, sheet, convention, [convention.column], pd.factorize(labels)[0])
                if (unnamed := labels[forecast.rows] == "").any():
                    raise sheet.fault(forecast.rows[unnamed.argmax()], labelled[0], "names no member. Fill it in.")
                values = pd.Series(
                    forecast.values[:, 0], [forecast.second_pass, forecast.minutes, labels[forecast.rows]]
                ).unstack()
            else:
                convention, members = self._members(sheet, families, request.quantity)
                forecast = read_forecast(self, request, sheet, convention, list(map(sheet.find, members)))
                values = pd.DataFrame(
                    forecast.values, [forecast.second_pass, forecast.minutes], list(members.values())
                ).sort_index()
            whole, warnings = _whole_members(values)
        reading = attrs.evolve(forecast.reading, warnings=(*forecast.reading.warnings, *warnings))
        return rampcap.Ensemble(values=_one_row_a_minute(whole), step_minutes=forecast.step_minutes, reading=reading)

    def _members(
        self, sheet: Sheet, families: Mapping[str, Mapping[str, str]], quantity: rampcap.Quantity
    ) -> tuple[Convention, Mapping[str, str]]:
        """The convention, and the member in each column."""
        if not families:
            if self.column or level_families(sheet.names):
                raise rampcap.InputError(
                    "it has no column 'member', and none like member01. For a table in which every column of "
                    "numbers is a member, leave `column` out; for quantiles or records, remove `use`."
                )
            members = {name: _member_name(without_brackets(name)) for name in self.value_columns(sheet)}
            if len(members) < 2:
                raise rampcap.InputError("an ensemble needs two columns of numbers or more. For records, remove `use`.")
            return Convention(column=", ".join(members)), members
        if open_meteo.location(sheet):
            variable, family = chosen_family(families, self.column or open_meteo.usual_variable(families, quantity))
            convention = open_meteo.convention_of(sheet, next(iter(family)))
            return attrs.evolve(convention, column=variable.replace(" ", "_")), family
        variable, family = chosen_family(families, self.column)
        return Convention(column=variable.replace(" ", "_") or "members"), family


def _member_name(label: str) -> str:
    """One name for "member01", "01" and 1.0, so that members pair up across files."""
    number = label.lower().removeprefix("member").removesuffix(".0").strip(" _")
    return str(int(number)) if number.isdecimal() else label


def _whole_members(values: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    if not values.columns.is_unique:
        raise rampcap.InputError(f"member {values.columns[values.columns.duplicated()][0]} has two columns. Keep one.")
    whole = values.dropna(axis="columns")
    if whole.shape[1] < max(2, values.shape[1] / 2):
        gap = f", first at {slot_name(values.isna().any(axis=1).idxmax()[1])}" if whole.size < values.size else ""
        raise rampcap.InputError(
            f"only {whole.shape[1]} of {values.shape[1]} members have no gap{gap}. An ensemble needs two at least, "
            "and most of them whole."
        )
    partial = ", ".join(values.columns.difference(whole.columns))
    return whole, [f"These members have gaps, and are left out: {partial}."] if partial else []


def _one_row_a_minute(values: pd.DataFrame) -> pd.DataFrame:
    """In the hour that comes twice, each member keeps its rank and takes the outer value of that rank."""
    second = values.index.get_level_values(0).to_numpy(bool)
    day = values[~second].droplevel(0)
    levels = (np.arange(values.shape[1]) + 0.5) / values.shape[1]
    for minute, again in values[second].droplevel(0).iterrows():
        first = day.loc[minute].to_numpy()
        ranks = np.lexsort((again.to_numpy(), first)).argsort()
        day.loc[minute] = outer(np.sort(first), np.sort(again.to_numpy()), levels)[ranks]
    return day
