"""Each refusal that suggests a key: following it gives the right series."""

import io

import pandas as pd
import pytest

import rampcap
from tests.plugins.readers.test_meters import channel, day, nem12, workbook

TIMES = pd.date_range("2024-02-01", periods=48, freq="30min")
KW = [100 + 7 * (at % 9) for at in range(48)]


def rows(header, *forms):
    """A line for each time and form. In a form, `t` is the time, `kw` its value and `n` its number from 1."""
    lines = [
        form.format(t=time, end=time + TIMES.freq, kw=kw, kwh=kw / 2, n=at + 1, total=sum(KW[:at]) / 2)
        for at, (time, kw) in enumerate(zip(TIMES, KW, strict=True))
        for form in forms
    ]
    return [header, *lines]


def two_sheets():
    with pd.ExcelWriter(saved := io.BytesIO()) as book:
        for name, values in (("North", KW), ("South", KW[::-1])):
            pd.DataFrame({"time": TIMES, "kW": values}).to_excel(book, sheet_name=name, index=False)
    return saved.getvalue()


PLAIN = rows("time,kW", "{t},{kw}")
HALF = [kw / 2 for kw in KW]
LOG = "{t},{end},{kwh}"
SPLIT_LOG = rows("Day,In,Out,kWh", "{t:%Y-%m-%d},{t:%H:%M},{end:%H:%M},{kwh}")
SESSIONS = {"start": ["Day", "In"], "end": "Out"}
DAY_ROW = ["date," + ",".join(TIMES.strftime("%H:%M")), "2024-02-01," + ",".join(map(str, KW))]
NSRDB = ["Source,Location ID,Time Zone", "NSRDB,1,local"]

# The file, the keys that are refused, what the message must say, and the keys to change. None removes one.
CASES = {
    "several columns": (rows("time,A kW,B kW", "{t},{kw},1"), {}, "which `column`.*A kW", {"column": "A kW"}),
    "misspelt column": (PLAIN, {"column": "kWW"}, "kW", {"column": "kW"}),
    "repeated name": (
        rows("time,kW,kW", "{t},1,{kw}"),
        {"column": "kW"},
        r"'kW \(column 3\)'",
        {"column": "kW (column 3)"},
    ),
    "empty column": (rows("time,A kW,B kW", "{t},{kw},"), {"column": "B kW"}, "Check `column`", {"column": "A kW"}),
    "other kind": (rows("time,kW,m/s", "{t},{kw},3"), {"column": "m/s"}, "another `column`", {"column": "kW"}),
    "one interval": (DAY_ROW, {"unit": "kW", "column": "13:00"}, "Leave `column` out", {"column": None}),
    "no usual column": ([NSRDB[0], "NSRDB,1,0", *PLAIN], {"unit": "kW"}, "name a `column`", {"column": "kW"}),
    "damaged header": ([*NSRDB, *PLAIN], {"column": "kW"}, 'use = "table"', {"use": "table"}),
    "no EPW": (PLAIN, {"use": "epw"}, "Remove `use`", {"use": None}),
    "no TMY2": (PLAIN, {"use": "tmy2"}, "Remove `use`", {"use": None}),
    "no ensemble": (PLAIN, {"use": "ensemble"}, "remove `use`", {"use": None}),
    "no quantiles": (PLAIN, {"use": "quantiles"}, "remove `use", {"use": None}),
    "no unit": (rows("time,load", "{t},{kw}"), {}, "Add `unit`.*kW", {"unit": "kW"}),
    "unknown unit": (PLAIN, {"unit": "kVA"}, "Set `unit`", {"unit": "kW"}),
    "two units": (rows("time,value,unit", "{t},{kw},kW", "{t},1,kvar"), {}, "`where`", {"where": {"unit": "kW"}}),
    "two sites": (
        rows("time,site,kW", "{t},N,{kw}", "{t},S,1"),
        {},
        'where = { "site" = "N" }',
        {"where": {"site": "N"}},
    ),
    "two zones": (
        rows("time,timezone,kW", "{t},Europe/Paris,{kw}", "{t},Asia/Tokyo,1"),
        {},
        "`where`",
        {"where": {"timezone": "Europe/Paris"}},
    ),
    "no such value": (
        rows("time,site,kW", "{t},North,{kw}"),
        {"where": {"site": "Nort"}},
        "North",
        {"where": {"site": "North"}},
    ),
    "two channels": (
        nem12(channel(), day("20240201", HALF), channel("B1"), day("20240201")),
        {},
        'where = { channel = "E1" }',
        {"where": {"channel": "E1"}},
    ),
    "two meters": (
        workbook(nem12(channel(), day("20240201", HALF), channel(meter="QB2"), day("20240201"))),
        {},
        'where = { meter = "QB00000001" }',
        {"where": {"meter": "QB00000001"}},
    ),
    "energy and demand": (
        nem12(channel(), day("20240201", HALF), channel(unit="kW"), day("20240202")),
        {},
        "`where`",
        {"where": {"unit": "kWh"}},
    ),
    "two sheets": (two_sheets(), {}, "`sheet`", {"sheet": "North"}),
    "code page": (
        "\n".join(rows("time,Ток,B", "{t},{kw},1")).encode("cp1251"),
        {"column": "Ток", "unit": "kW"},
        "`encoding`",
        {"encoding": "cp1251"},
    ),
    "day or month": (rows("time,kW", "{t:%d/%m/%Y %H:%M},{kw}"), {}, "`day_first = true`", {"day_first": True}),
    "decimal mark": (
        ["time;W", *(f"{time};{kw}.000" for time, kw in zip(TIMES, KW, strict=True)), "2024-02-02 00:00;980"],
        {},
        '`decimal = ","` for thousands',
        {"decimal": ","},
    ),
    "code with digits": ([*PLAIN, "2024-02-02 00:00,E13"], {}, "`missing`", {"missing": ("E13",)}),
    "unnamed periods": (
        rows("date,block,kW", "{t:%Y-%m-%d},{n},{kw}"),
        {"column": "kW"},
        "list it in `time`",
        {"time": ["date", "block"]},
    ),
    "unnamed date": (rows("a,kW", "{t:%Y%m%d%H%M},{kw}"), {"column": "kW"}, "`time`, from: a", {"time": "a"}),
    "time without date": (SPLIT_LOG, {"time": "In"}, "List the date's column too", {"time": ["Day", "In"]}),
    "one time": (rows("made,time,kW", "2024-01-05 12:00,{t},{kw}"), {"time": "made"}, "in `time`", {"time": "time"}),
    "offsets of no place": (
        [PLAIN[0], *(f"{t + pd.Timedelta(hours=n % 2):%F %R}+0{n % 2}:00,{KW[n]}" for n, t in enumerate(TIMES))],
        {},
        "site's `timezone`",
        {"timezone": "UTC"},
    ),
    "misspelt zone": (PLAIN, {"timezone": "Europe/Pariss"}, "Europe/Paris'", {"timezone": "Europe/Paris"}),
    "no total": (PLAIN, {"cumulative": True}, "Remove `cumulative`", {"cumulative": None}),
    "total that falls": (
        ["time,kWh", *(f"{time},{kw / 2}" for time, kw in zip(TIMES, KW, strict=True))],
        {"cumulative": True},
        "Remove `cumulative`",
        {"cumulative": None},
    ),
    "unnamed end": (rows("a,b,kWh", LOG), {"start": "a"}, "sessions' `end`", {"end": "b"}),
    "unnamed energy": (rows("start,end,c", LOG), {"use": "sessions", "unit": "kWh"}, "`energy`", {"energy": "c"}),
    "start without date": (SPLIT_LOG, SESSIONS | {"start": "In"}, "List both columns", SESSIONS),
    "start without time": (SPLIT_LOG, SESSIONS | {"start": "Day"}, "List both columns in `start`", SESSIONS),
    "stamp of sessions": (SPLIT_LOG, SESSIONS | {"stamp": "end"}, "`stamp`.*Remove it", {"stamp": None}),
    "two energies": (SPLIT_LOG, SESSIONS | {"energy": "kWh", "column": "In"}, "Keep `energy`", {"column": None}),
    "one end in a zone": (
        rows("start,end,kWh", "{t}Z,{end},{kwh}"),
        {"use": "sessions"},
        "`timezone`",
        {"timezone": "UTC"},
    ),
}


@pytest.mark.parametrize(("content", "refused", "advice", "change"), CASES.values(), ids=CASES)
def test_following_the_advice_gives_the_right_series(read, content, refused, advice, change):
    with pytest.raises(rampcap.InputError, match=advice):
        read(content, **refused)
    values = read(content, **{key: value for key, value in (refused | change).items() if value is not None}).values
    assert (1000 * values.tz_localize(None))[TIMES].tolist() == pytest.approx(KW)


def test_a_running_total_is_warned_of_with_the_key_that_takes_its_differences(read):
    lines = rows("time,kWh", "{t},{total}")
    assert "`cumulative = true`" in read(lines).reading.warnings[0]
    assert (1000 * read(lines, cumulative=True).values).tolist() == pytest.approx(KW[:-1])


def test_percent_of_nominal_voltage_is_read_once_the_unit_says_so(read):
    lines = rows("time,voltage", "{t},101.5")
    with pytest.raises(rampcap.InputError, match='`unit = "%"`'):
        read(lines, "voltage")
    assert read(lines, "voltage", unit="%").values.tolist() == pytest.approx([1.015] * 48)


def test_quantiles_that_fall_are_read_once_they_are_called_exceedances(read):
    lines = ["slot,p10,p50,p90", "13:00,9,5,2"]
    with pytest.raises(rampcap.InputError, match="`exceedance = true`"):
        read(lines, unit="MW")
    assert read(lines, unit="MW", exceedance=True).curves[780](pd.Series([0.1]).to_numpy()) == pytest.approx([2])


SESSION_ROWS = [f"{n},0{n}/02/2024 09:0{n},0{n}/02/2024 1{n}:1{n},{n + 5}" for n in range(1, 8)]


@pytest.mark.parametrize(
    ("lines", "advice", "keys"),
    [
        (["Point,Start,End,kWh", *SESSION_ROWS], "`day_first", {"day_first": True}),
        (
            ["Point,Start,End,kWh,Charge end", *(f"{row},{row.split(',')[2]}" for row in SESSION_ROWS)],
            "sessions' `end`",
            {"end": "End", "day_first": True},
        ),
    ],
)
def test_a_log_of_sessions_is_asked_for_what_it_lacks_and_not_for_a_column(read, lines, advice, keys):
    with pytest.raises(rampcap.InputError, match=advice):
        read(lines)
    assert read(lines, **keys).values.sum() * 250 == pytest.approx(sum(range(6, 13)))
