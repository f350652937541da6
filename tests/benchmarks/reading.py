"""Time and memory to read ten years of one-minute records, beside pandas.read_csv on the same file.

Run as `python -m tests.benchmarks.reading`. Each measurement has a process of its own.
"""

import multiprocessing
import platform
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.table import Table
from tests.benchmarks import peak

DAYS = 3653
TARGET_S, TARGET_MB = 15, 2000
FORMS = {
    "ISO dates, commas": {"date": "%Y-%m-%d", "sep": ",", "decimal": "."},
    "day first, semicolons, decimal commas": {"date": "%d.%m.%Y", "sep": ";", "decimal": ","},
}


def write(path, form):
    rng, minutes = np.random.default_rng(1), np.arange(1440)
    clear_sky = 900 * np.sin(np.pi * (minutes - 360) / 720).clip(0)
    clocks = [f"{minute // 60:02}:{minute % 60:02}" for minute in minutes]
    with path.open("w") as file:
        file.write("time,ghi (W/m2),wind (m/s)\n".replace(",", form["sep"]))
        for day in pd.date_range("2010-01-01", periods=DAYS).strftime(form["date"]):
            sun, wind = (clear_sky * rng.uniform(0.2, 1, 1440)).tolist(), (7 * rng.weibull(2, 1440)).tolist()
            rows = (f"|{s:.1f}|{w:.2f}".replace(".", form["decimal"]) for s, w in zip(sun, wind, strict=True))
            text = "".join(f"{day} {clock}{row}\n" for clock, row in zip(clocks, rows, strict=True))
            file.write(text.replace("|", form["sep"]))


def with_rampcap(path, form):
    cache = {}
    return [
        Table(path=path, column=column).read(rampcap.DataRequest(quantity=quantity, cache=cache)).values
        for column, quantity in (("ghi", "irradiance"), ("wind", "wind_speed"))
    ]


def with_pandas(path, form):
    """Told the separator, the decimal mark and the format of the dates, and checking nothing."""
    layout = {"sep": form["sep"], "decimal": form["decimal"], "date_format": f"{form['date']} %H:%M"}
    frame = pd.read_csv(path, index_col=0, parse_dates=True, **layout)
    return [frame[column] for column in frame]


def measure(read, path, form):
    began = time.perf_counter()
    series = read(path, form)
    seconds = time.perf_counter() - began
    return seconds, peak.peak_mb(), [(len(each), each.index[-1], round(each.mean(), 6)) for each in series]


def main():
    print(f"{DAYS * 1440:,} rows, two columns; {platform.machine()}, pandas {pd.__version__}")
    met = True
    with tempfile.TemporaryDirectory() as folder:
        for name, form in FORMS.items():
            write(path := Path(folder) / "minutes.csv", form)
            results = []
            for read in (with_rampcap, with_pandas):
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                    results.append(pool.submit(measure, read, path, form).result())
            (seconds, peak_mb, ours), (peer_s, peer_mb, theirs) = results
            assert ours == theirs, (ours, theirs)
            met &= seconds < TARGET_S and peak_mb < TARGET_MB
            print(
                f"{name} ({path.stat().st_size / 1e6:.0f} MB): {seconds:.1f} s and {peak_mb:.0f} MB; "
                f"pandas.read_csv {peer_s:.1f} s and {peer_mb:.0f} MB; ratio {seconds / peer_s:.2f}"
            )
    print(f"Target of {TARGET_S} s and {TARGET_MB} MB: {'met' if met else 'missed'}")


if __name__ == "__main__":
    main()
