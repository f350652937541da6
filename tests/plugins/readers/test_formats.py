"""The same four records, however they were saved."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import zipfile

import openpyxl
import pandas as pd
import pytest

import rampcap
from rampcap_plugins.readers import keys
from rampcap_plugins.readers.sheets import limits
from rampcap_plugins.readers.table import Table

TIMES = pd.date_range("2024-01-31 10:00", periods=4, freq="h")
KW = [1250.5, 980.0, 2000.25, 12.0]
PLAIN = "time,Load (kW)\n" + "".join(f"{t:%Y-%m-%d %H:%M},{kw}\n" for t, kw in zip(TIMES, KW, strict=True))
HEADER, *ROWS = PLAIN.splitlines()
FRAME = pd.DataFrame({"time": TIMES, "Load (kW)": KW})


def assert_is_the_series(records):
    assert records.values.index.tolist() == TIMES.tolist()
    assert records.values.tolist() == pytest.approx([1.2505, 0.98, 2.00025, 0.012])
    assert records.step == pd.Timedelta(hours=1)


def with_cells(cells, separator=";"):
    return [f"time{separator}Load (kW)"] + [f"{t}{separator}{c}" for t, c in zip(TIMES, cells, strict=True)]


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name.replace("_", "."), text)
    return content.getvalue()


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(content)
    return content.getvalue()


CELLS = [["time", "Load (kW)"], *zip(TIMES.to_pydatetime(), KW, strict=True)]
FORMS = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": PLAIN.encode("utf-16-le"),
    "Windows line ends": PLAIN.replace("\n", "\r\n"),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.strip(),
    "bars": PLAIN.replace(",", "|"),
    "padded": PLAIN.replace(",", "  ,  "),
    "quoted": [", ".join(f'"{cell}"' for cell in line.split(",")) for line in PLAIN.splitlines()],
    "aligned by spaces": PLAIN.replace(",", "    "),
    "single spaces": PLAIN.replace(",", " "),
    "capitals": PLAIN.upper(),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "grouped by points": with_cells(["1.250,5", "980", "2.000,25", "12"]),
    "grouped by commas": with_cells(['"1,250.5"', "980", '"2,000.25"', "12"], ","),
    "grouped by spaces": with_cells(["1\u202f250,5", "980", "2\u00a0000,25", "12"]),
    "grouped by apostrophes": with_cells(["1'250.5", "980", "2'000.25", "12"]),
    "exponents": with_cells(["1,2505E+03", "9,8e2", "+2000,25", "12"]),
    "unit in the cells": ["time,load", *(f"{row} kW" for row in ROWS)],
    "unit in a row": ["time,load", ",kW", *ROWS],
    "unit in a column": ["time,load,UOM", *(f"{row},kW" for row in ROWS)],
    "titles": ["sep=,", "Meter report, January", "Exported:,2024-02-01 08:00", "", HEADER, *ROWS],
    "comments": ['# a 5" meter, read hourly', HEADER, ROWS[0], "# checked, 12", *ROWS[1:]],
    "header in a comment": ["# " + HEADER, *ROWS],
    "notes below": [HEADER, *ROWS, "", "Total,4242.75", "Source: the utility, 2024, all rights reserved"],
    "empty rows": [HEADER, "", ROWS[0], ",", "  ", *ROWS[1:], ",", ""],
    "trailing separators": [HEADER, *(f"{row}," for row in ROWS)],
    "two exports joined": [HEADER, *ROWS[:2], HEADER, *ROWS[2:]],
    "any order": [HEADER, ROWS[2], ROWS[0], ROWS[3], ROWS[1]],
    "row numbers": FRAME.to_csv(),
    "logger": ['"TOA5","site",7,"x"', "TIMESTAMP,Load", '"TS","kW"', '"","Avg"', *ROWS],
    "gzip": gzip.compress(PLAIN.encode()),
    "bzip2": bz2.compress(PLAIN.encode()),
    "xz": lzma.compress(PLAIN.encode()),
    "zip": zipped(load_csv=PLAIN, readme_txt="Have fun."),
    "workbook": workbook(Cover=[["Made in", 2024]], Data=[["Report"], [], *CELLS]),
    "Parquet": FRAME.set_index("time").to_parquet(),
    "JSON objects": FRAME.to_json(orient="records", date_format="iso"),
    "JSON lines": FRAME.to_json(orient="records", date_format="iso", lines=True),
    "JSON rows under columns": FRAME.set_index("time").to_json(orient="split", date_format="iso"),
    "JSON lists": json.dumps({"data": {"time": list(map(str, TIMES)), "Load (kW)": KW}}),
    "frame": FRAME,
    "indexed frame": FRAME.set_index("time"),
    "frame of text": FRAME.astype(str),
    "series": pd.Series(KW, TIMES, name="Load (kW)"),
    "series of periods": pd.Series(KW, TIMES.to_period("h"), name="Load (kW)"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same_however_it_was_saved(read, form):
    assert_is_the_series(read(FORMS[form]))


@pytest.mark.parametrize(
    ("name", "encoding", "options"),
    [("Énergie côté réseau", "cp1252", {}), ("Нагрузка", "cp1251", {"encoding": "cp1251"})],
)
def test_names_survive_a_code_page(read, name, encoding, options):
    assert_is_the_series(read(PLAIN.replace("Load", name).encode(encoding), column=name.upper(), **options))


def test_a_code_page_that_is_not_western_is_guessed(read):
    notes = "# Отчёт о потреблении электроэнергии за январь, данные счётчика главного корпуса\n"
    assert_is_the_series(read((notes + PLAIN.replace("Load", "Нагрузка")).encode("cp1251"), column="Нагрузка"))


def test_a_stray_byte_does_not_garble_utf8(read):
    content = b"# \xb0\n" + PLAIN.replace("Load", "Нагрузка").encode()
    assert_is_the_series(read(content, column="Нагрузка"))


def test_rows_may_be_chosen_by_a_number(read):
    rows = [f"{HEADER},meter", *(f"{row},07" for row in ROWS), *(f"{time},1,70" for time in TIMES)]
    assert_is_the_series(read(rows, where={"meter": 7}, column="Load"))


def test_a_table_without_a_header_keeps_its_first_row(read):
    assert_is_the_series(read(ROWS, unit="kW"))


def test_a_frame_is_left_unchanged(read):
    frame = FRAME.assign(**{"Load (kW)": [1.0, -999.0, 2.0, 3.0]})[::-1]
    before = frame.copy()
    assert len(read(frame).values) == 3
    pd.testing.assert_frame_equal(frame, before)


def test_a_workbook_may_end_its_day_at_24(read):
    day, hours = datetime.datetime(2024, 1, 31), [datetime.time(23), datetime.datetime(1900, 1, 1)]
    content = workbook(Data=[["Date", "Time", "MW"], *([day, hour, 1] for hour in hours)])
    assert read(content, stamp="end").values.index.hour.tolist() == [22, 23]


def test_a_workbook_with_two_tables_needs_the_sheet(read):
    content = workbook(North=CELLS, South=[CELLS[0], *([time, 1] for time, _ in CELLS[1:])])
    with pytest.raises(rampcap.InputError, match=r"'North', 'South'.*`sheet`"):
        read(content)
    assert_is_the_series(read(content, sheet="north"))


def test_numbers_that_may_be_grouped_or_decimal_need_the_mark(read):
    table = with_cells(["1.250", "980", "2.000", "12"])
    with pytest.raises(rampcap.InputError, match=r"line 2.*'1.250'.*decimal"):
        read(table)
    assert read(table, decimal=",").values.iloc[0] == pytest.approx(1.25)
    assert read(table, decimal=".").values.iloc[0] == pytest.approx(0.00125)


def test_another_column_settles_the_decimal_mark(read):
    table = ["time;kW;volts", "2024-01-31 10:00;1.250;230,5", "2024-01-31 11:00;980;231,5"]
    assert read(table, column="kW").values.tolist() == pytest.approx([1.25, 0.98])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        (HEADER, "no rows"),
        (PLAIN.replace(".", ","), "line 2 has more cells"),
        (PLAIN.replace("980.0", "980,5"), "line 3 has more cells"),
        (PLAIN.replace("980.0", "98O.0"), r"line 3, column 'Load \(kW\)': '98O.0' is not a number"),
        (with_cells(["1.5", "2.5", "3,5", "4.5"]), "line 4.*'3,5'"),
        (["time,kW,note", f'{ROWS[0]},"two\nlines"', f"{ROWS[1]}x,", f"{ROWS[2]},"], "line 4"),
        (["time,kW,note", f"{ROWS[0]},", f'{ROWS[1]},"open', f"{ROWS[2]},", f"{ROWS[3]},"], "line 3 opens a quote"),
        ([HEADER, *ROWS[:2], "time,Price", *ROWS[2:]], "line 4 starts a second table"),
        (["time,a (kW),b (kW)", *(f"{row},1" for row in ROWS)], r"which `column`.*a \(kW\), b \(kW\)"),
        ("<!DOCTYPE html><p>Please log in", "web page"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"\.xls"),
        (gzip.compress(PLAIN.encode())[:-20], "cannot be read"),
        (zipped(a_csv=PLAIN, b_csv=PLAIN), "holds 2 files"),
        (FRAME.to_parquet()[:-20], "damaged"),
        ('{"time": [1, 2', "not valid JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_faulty_file_is_refused_by_name_and_cause(read, content, message):
    with pytest.raises(rampcap.InputError, match=rf"^data\.csv: .*{message}"):
        read(content)


def test_a_misspelt_column_gets_the_nearest(read):
    with pytest.raises(rampcap.InputError, match=r"Did you mean 'Load \(kW\)'"):
        read(PLAIN, column="Laod kW")


def test_two_columns_of_one_name_are_not_chosen_between(read):
    with pytest.raises(rampcap.InputError, match="2 columns go by 'kW'"):
        read(["time,kW,kW", *(f"{row},1" for row in ROWS)], column="kW")


LONG = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=2000, freq="h"), "kW": 1.0})


@pytest.mark.parametrize(
    "pack",
    [
        lambda: LONG.to_csv(),
        lambda: gzip.compress(LONG.to_csv().encode()),
        lambda: zipped(load_csv=LONG.to_csv()),
        lambda: workbook(Data=[CELLS[0], *[CELLS[1]] * 2000]),
        lambda: LONG[:100].assign(note="x" * 1000).to_parquet(),
        lambda: LONG.to_json(orient="records", date_format="iso"),
    ],
    ids=["text", "gzip", "zip", "workbook", "Parquet", "JSON"],
)
def test_the_size_limit_holds_once_unpacked(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "FILE_BYTES", 40_000)
    monkeypatch.setattr(limits, "MARKUP_BYTES", 40_000)
    with pytest.raises(rampcap.InputError, match=r"limit of .* MB"):
        read(pack(), column="kW")


@pytest.mark.parametrize("data", [LONG, LONG.to_csv(), LONG.to_parquet()], ids=["frame", "text", "Parquet"])
def test_too_long_a_series_is_refused(read, monkeypatch, data):
    monkeypatch.setattr(limits, "ROWS", 1000)
    with pytest.raises(rampcap.InputError, match="rows, and the limit is 1,000"):
        read(data)


def test_a_file_that_two_sources_use_is_parsed_once(read, write, monkeypatch):
    path, cache, calls = write(["time,a (kW),b (MW)", *(f"{row},7" for row in ROWS)]), {}, []
    parse = keys.read_sheet
    monkeypatch.setattr(keys, "read_sheet", lambda *arguments: calls.append(arguments) or parse(*arguments))
    assert_is_the_series(read(path, column="a", cache=cache))
    assert read(path, column="b", cache=cache).values.tolist() == [7] * 4
    assert len(calls) == 1


def test_commas_in_the_notes_do_not_hide_a_table_of_spaces(tmp_path):
    rows = "".join(f"2024  1  {1 + n // 24:2}  {n % 24:2}  {n % 7}.5  -1\n" for n in range(168))
    path = tmp_path / "notes.dat"
    path.write_text("Widths: (i4,2x,i2,f4.1)\nDays: {28,30,31}\n\nyear  month  day  hour  wind  frost\n" + rows)

    records = Table(path=path, column="wind", unit="m/s").read(rampcap.DataRequest(quantity="wind_speed"))

    assert (len(records.values), records.values.mean()) == (168, 3.5)
