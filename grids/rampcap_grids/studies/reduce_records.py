"""Makes the `paper` study's quantile table from the providers' files.

    python -m rampcap_grids.studies.reduce_records WEATHERSTATS.csv ACN_SESSIONS.csv.gz OUT.csv

The weather keeps its raw numbers, kJ/m² and km/h, and its stamps as written: the paper's ratings fit those.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.providers.acn import AcnData

PEAK_MW = 2.0
# An hour has about 300 records, so every one of the outer 5% gets a level of its own.
TAIL = np.arange(0, 50, 2)
LEVELS = np.concatenate([TAIL, np.arange(50, 951, 10), 1000 - TAIL[::-1]]) / 1000
CREDITS = """\
# Quantiles of each hour's records, made by rampcap_grids.studies.reduce_records.
# sun and wind: Ottawa; Environment and Climate Change Canada through weatherstats.ca; raw kJ/m2 and km/h.
# charging: Caltech in 2018; ACN-Data (Lee; Li and Low); hourly MW scaled to a 2 MW peak.
"""


def hourly_weather(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path)
    stamps = pd.to_datetime(table["date_time_local"].str[:19])
    weather = pd.DataFrame({"sun": table["solar_radiation"], "wind": table["wind_speed"]})
    return weather.set_index(stamps).fillna(0)


def hourly_charging(path: Path) -> pd.Series:
    records = AcnData(path=path).read(rampcap.DataRequest(quantity="power"))
    hourly = records.values.resample("h").sum()
    return hourly * PEAK_MW / hourly.max()


def quantiles_by_hour(series: pd.Series) -> pd.Series:
    return pd.concat(
        {
            f"{hour:02d}:00": pd.Series(np.quantile(values, LEVELS, method="hazen"), LEVELS)
            for hour, values in series.groupby(series.index.hour)
        },
        names=["slot", "quantile"],
    )


def main(weather: Path, sessions: Path, out: Path) -> None:
    series = {**hourly_weather(weather), "charging": hourly_charging(sessions)}
    table = pd.DataFrame({name: quantiles_by_hour(values) for name, values in series.items()})
    rounded = table.round({"sun": 0, "wind": 2, "charging": 4})
    out.write_text(CREDITS + rounded.to_csv(float_format="%g", lineterminator="\n"), encoding="utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:4]))
