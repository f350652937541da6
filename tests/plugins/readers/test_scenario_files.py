import pytest

import rampcap
from rampcap_plugins.readers.table import Table

NAMES = ["PV1", "EV 1"]


@pytest.mark.parametrize(
    "content",
    [
        "PV1,EV 1\n800,0.5\n0,1.25\n",
        "\ufeffev 1;note;pv1\r\n0,5;sunny;800\r\n\r\n1,25;;0\r\n;;\r\n",
        "Cases for Monday\n\ncase\tPV1\tEV 1\nA\t800\t0.5\nB\t0\t1.25\n\nMade by the planning desk\n",
        "PV1 (kW/m2),EV 1 [kW]\n0.8,500\n0,1250\n",
        "PV1,EV 1\nW/m2,kW\n800,500\n0,1250\n",
    ],
    ids=["plain", "European spreadsheet", "title and note", "units in names", "units in a row"],
)
def test_scenario_files_are_as_forgiving_as_records(write, content):
    frame = Table.read_columns(write(content), NAMES)
    assert list(frame) == NAMES
    assert frame.to_numpy().ravel().tolist() == pytest.approx([800, 0.5, 0, 1.25])


def test_a_single_column_may_have_decimal_commas(write):
    assert Table.read_columns(write("EV 1\n0,5\n1,25\n"), ["EV 1"])["EV 1"].tolist() == [0.5, 1.25]


def test_every_number_is_taken_as_written(write):
    assert Table.read_columns(write("PV1\n-999\n0.1\n0.1\n"), ["PV1"])["PV1"].tolist() == [-999, 0.1, 0.1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("PV1,EV2\n1,2\n", "no column 'EV 1'"),
        ("PV1,EV 1\n1,2\n3,\n5,6\n", "line 3, column 'EV 1': a blank"),
        ("PV1,EV 1\n1,2\n3\n", "line 3, column 'EV 1': a blank"),
        ("PV1,EV 1\nhigh,low\n3,4\n", "line 2, column 'PV1': 'high'"),
        ("PV1,EV 1\n1,2\nhigh,low\n", "line 3, column 'PV1': 'high'"),
        ("PV1,EV 1\n1,2\n#N/A,4\n", "line 3, column 'PV1': '#N/A'"),
        ("PV1,EV 1\n1,2\n###,4\n", "line 3, column 'PV1': '###'"),
        ("PV1,EV 1\n1,inf\n", "line 2, column 'EV 1': 'inf'"),
        ("PV1,EV 1\n1,2\n3,4,5\n", "line 3 has more cells"),
        ("PV1,EV 1 (kWh)\n1,2\n", "cannot be converted"),
        ("PV1,EV 1,PV1\n1,2,3\n", "2 columns go by 'PV1'"),
    ],
)
def test_no_scenario_is_ever_dropped_or_guessed(write, content, message):
    with pytest.raises(rampcap.InputError, match=rf"^data\.csv: .*{message}"):
        Table.read_columns(write(content), NAMES)


def test_a_blank_in_a_single_column_is_not_an_empty_row(write):
    with pytest.raises(rampcap.InputError, match="after line 2 is blank"):
        Table.read_columns(write("PV1\n1\n\n3\n"), ["PV1"])


def test_a_total_row_is_left_out_with_a_warning(write, caplog):
    frame = Table.read_columns(write("name,PV1,EV 1\nA,800,1\nB,0,2\nTotal,800,3\n"), NAMES)
    assert frame["EV 1"].tolist() == [1, 2]
    assert "line 4 is a total" in caplog.text


def test_a_total_among_the_scenarios_is_refused_since_results_go_by_position(write):
    with pytest.raises(rampcap.InputError, match="line 3 is a total"):
        Table.read_columns(write("name,PV1,EV 1\nA,800,1\nSubtotal,800,1\nB,0,2\n"), NAMES)
