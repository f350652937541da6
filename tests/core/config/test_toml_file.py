import pytest

from rampcap.config.toml_file import read_toml


@pytest.mark.parametrize(
    ("line", "value"),
    [
        (r'data = "data\new.csv"', "data/new.csv"),
        (r'forecast = "C:\Users\me\today.xlsx"', "C:/Users/me/today.xlsx"),
        (r'buses = "\\server\tables\buses.csv"', "//server/tables/buses.csv"),
        (r'lines = "grid\\lines.csv"', "grid/lines.csv"),
        (r'extends = "..\base"', "../base"),
        (r'path = "caf\u00e9\U0001F600.m"', "café😀.m"),
        (r'delimiter = "\t"', "\t"),
        (r'name = "the \"old\" mill.a"', 'the "old" mill.a'),
        (r'column = "power\nin 0.1"', "power\nin 0.1"),
    ],
)
def test_a_backslash_separates_folders_in_any_path_and_escapes_elsewhere(tmp_path, line, value):
    (path := tmp_path / "study.toml").write_text(line, encoding="utf-8")
    assert list(read_toml(path).values()) == [value]
