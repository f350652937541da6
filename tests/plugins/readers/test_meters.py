"""NEM12 and Green Button, in files of our own making."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import rampcap
from rampcap_plugins.readers.sheets import limits

KWH = [round(0.5 + 0.125 * (at % 11), 3) for at in range(48)]
MW = [kwh * 2 / 1000 for kwh in KWH]


def channel(suffix="E1", unit="kWh", minutes=30, meter="QB00000001"):
    return f"200,{meter},E1B1Q1,1,{suffix},N1,77,{unit},{minutes},"


def day(date="20240115", values=KWH, quality="A", updated="20240201080000"):
    return f"300,{date},{','.join(map(str, values))},{quality},,,{updated},"


def nem12(*records):
    return ["100,NEM12,202402010800,MDP,RETAIL", *records, "900"]


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return packed.getvalue()


def workbook(lines):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append([float(c) if c.replace(".", "").isdecimal() else c or None for c in line.split(",")])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize(
    "save",
    [
        list,
        lambda lines: lines[1:-1],
        lambda lines: [line.replace(",", ";").replace(".", ",") for line in lines],
        lambda lines: [line + "," * (55 - line.count(",")) for line in lines],
        lambda lines: zipped({"NEM12#1#MDP#RETAIL.V01": "\r\n".join(lines)}),
        workbook,
    ],
    ids=["as issued", "without its header", "semicolons", "padded", "zipped", "workbook"],
)
def test_nem12_gives_active_power_on_market_time(read, save):
    records = read(save(nem12(channel(), day(), day("20240116"), channel("Q1", "kVArh"), day(values=[9] * 48))))
    assert records.values.tolist() == pytest.approx(2 * MW)
    assert records.values.index[0] == pd.Timestamp("2024-01-14 14:00Z")
    assert (records.reading.column, records.reading.warnings) == ("E1", ())


def test_nem12_moves_to_the_sites_summer_time(read):
    index = read(nem12(channel(), day()), timezone="Australia/Sydney").values.index
    assert index[0].isoformat() == "2024-01-15T01:00:00+11:00"


def test_null_intervals_are_gaps_and_not_zeros(read):
    records = read(nem12(channel(), day(quality="V"), "400,1,10,N,,", "400,11,48,A,,", day("20240116", [0] * 48, "N")))
    assert (records.values.tolist(), records.reading.left_out) == (pytest.approx(MW[10:]), {"blank": 58})


def test_a_day_that_is_sent_again_replaces_the_earlier_one(read):
    records = read(nem12(channel(), day(updated="20240301080000"), day(values=[7] * 48, quality="E52")))
    assert records.values.tolist() == pytest.approx(MW)


def test_a_meter_that_changes_its_interval_and_unit_keeps_its_power(read):
    records = read(nem12(channel(), day(), channel(unit="WH", minutes=5), day("20240116", [250] * 288)))
    assert records.values.tolist() == pytest.approx([*np.repeat(MW, 6), *[0.003] * 288])
    assert "spread evenly" in records.reading.warnings[0]


def test_channels_are_picked_or_added_up(read):
    lines = nem12(channel(), day(), channel("E2"), day(values=[1] * 48), channel("B1"), day(values=KWH[::-1]))
    assert read(lines, column="B1").values.tolist() == pytest.approx(MW[::-1])
    assert read(lines, where={"channel": ["E1", "E2"]}).values.tolist() == pytest.approx(np.add(MW, 0.002))


def test_an_idle_export_channel_needs_no_choice(read):
    assert read(nem12(channel("B1"), day(values=[0] * 48), channel(), day())).values.tolist() == pytest.approx(MW)


@pytest.mark.parametrize(
    ("records", "cause"),
    [
        ([channel(minutes=15), day()], "line 3 has 48 values, and intervals of 15 minutes need 96"),
        ([channel(), day("20241315")], "line 3: '20241315' is not a date"),
        ([channel(), day(values=["1..2", *KWH[1:]])], "line 3, column 'value': '1..2' is not a number"),
        ([day()], "line 2 has no 200 record"),
        ([channel(), day(), "400,40,49,N,,"], "line 4 names intervals"),
        ([channel("Q1", "kVArh"), day()], "none is an active"),
        (["250,QB00000001,11,1,11,N1,77,E,1000,20240101000000"], "NEM13"),
    ],
)
def test_a_faulty_nem12_file_names_its_line(read, records, cause):
    with pytest.raises(rampcap.InputError, match=cause):
        read(nem12(*records))


START = pd.Timestamp("2024-03-09 00:00", tz="America/Chicago")
WH = [400 + 30 * (at % 7) for at in range(72)]
CLOCK = "<tzOffset>-21600</tzOffset><dstOffset>3600</dstOffset><dstStartRule>360E2000</dstStartRule>"


def entry(link, content, related=""):
    links = f'<link rel="self" href="{link}"/>' + f'<link rel="related" href="{related}"/>' * bool(related)
    return f"<entry>{links}<content>{content}</content></entry>\n"


def series(number, values, seconds=3600, point=1, **kind):
    owner = f"UsagePoint/{point}/MeterReading/{number}"
    about = "".join(f"<{key}>{value}</{key}>" for key, value in ({"uom": 72, "flowDirection": 1} | kind).items())
    readings = "".join(
        f"<e:IntervalReading><e:cost>9</e:cost><e:timePeriod><e:duration>{seconds}</e:duration><e:start>"
        f"{START.timestamp() + at * seconds:.0f}</e:start></e:timePeriod><e:value>{value}</e:value></e:IntervalReading>"
        for at, value in enumerate(values)
    )
    return (
        entry(f"{owner}/IntervalBlock/1", f"<e:IntervalBlock>{readings}</e:IntervalBlock>")
        + entry(owner, "<MeterReading/>", f"ReadingType/{number}")
        + entry(f"ReadingType/{number}", f"<ReadingType>{about}</ReadingType>")
    )


def feed(*entries, clock=CLOCK, prolog=""):
    zone = entry("LocalTimeParameters/1", f"<LocalTimeParameters>{clock}</LocalTimeParameters>")
    head = '<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{prolog}{head}\n{zone}{"".join(entries)}</feed>'


@pytest.mark.parametrize(
    "save",
    [
        str,
        lambda text: text.encode("utf-16"),
        lambda text: text.partition("\n")[2],
        lambda text: zipped({"usage.xml": text, "customer.xml": "<feed/>", "style.xslt": "<x/>"}),
    ],
    ids=["as issued", "UTF-16", "without a declaration", "zipped"],
)
def test_green_button_gives_electric_power_on_the_sites_clock(read, save):
    gas = series(1, [5] * 72, point=2, commodity=7)
    records = read(save(feed(gas, series(11, [wh * 1000 for wh in WH], powerOfTenMultiplier=-3))))
    assert records.values.tolist() == pytest.approx([wh / 1e6 for wh in WH])
    assert records.values.index.strftime("%d %H").equals(pd.date_range(START, periods=72, freq="h").strftime("%d %H"))
    assert records.reading.warnings == ()


def test_green_button_keeps_what_is_delivered_apart_from_what_is_received(read):
    text = feed(series(1, WH, 900), series(2, WH[::-1], 900, flowDirection=19, powerOfTenMultiplier=3))
    assert read(text, column="received").values.tolist() == pytest.approx([wh * 4 / 1e3 for wh in WH[::-1]])


def test_green_button_without_a_zone_warns_until_one_is_given(read):
    text = feed(series(1, WH), clock="")
    assert "slots are in UTC" in read(text).reading.warnings[0]
    assert read(text, study_zone="America/Chicago").reading.warnings == ()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (feed(series(1, WH, 86_400)), "daily or monthly totals"),
        (feed(series(1, ["12x"])), "line 4 has '12x' as its value"),
        (feed(series(1, WH))[:-200], "not valid XML"),
        (feed(), "no IntervalReading"),
        (feed(series(1, WH), series(2, WH)).replace('"related"', '"via"'), "no link leads"),
        (feed("<a>" * 200), "nest more than"),
        (feed(series(1, ["&n;"]), prolog='<!DOCTYPE feed [<!ENTITY n "5">]>'), "DOCTYPE"),
        (feed(series(1, ["&n;"])), "undefined entity"),
        ("<?xml version='1.0'?><rows><row>1</row></rows>", "XML other than Green Button"),
    ],
    ids=lambda each: each[:24],
)
def test_a_feed_that_cannot_be_used_names_the_cause(read, text, cause):
    with pytest.raises(rampcap.InputError, match=cause):
        read(text)


def test_an_entity_in_another_file_is_not_fetched(read, write):
    prolog = f'<!DOCTYPE feed [<!ENTITY n SYSTEM "{write("5", "five.txt").as_uri()}">]>'
    with pytest.raises(rampcap.InputError, match="DOCTYPE"):
        read(feed(series(1, ["&n;"] * 30), prolog=prolog))


@pytest.mark.parametrize(("limit", "size"), [("MARKUP_BYTES", 5000), ("ROWS", 50)])
def test_a_feed_has_the_limits_of_other_files(read, monkeypatch, limit, size):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(rampcap.InputError, match="limit"):
        read(zipped({"usage.xml": feed(series(1, WH))}))
