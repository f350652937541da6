import pandas as pd
import pytest

import rampcap

PU = [1.02, 0.99, 1.035, 1.0]


def table(name, values, **others):
    return pd.DataFrame({"time": pd.date_range("2024-05-01", periods=len(values), freq="h"), name: values, **others})


@pytest.mark.parametrize(("name", "size"), [("V (pu)", 1), ("vm_pu", 1), ("voltage", 1), ("U [p.u.]", 1), ("V %", 100)])
def test_a_voltage_is_found_by_its_name_and_read_in_pu(read, name, size):
    records = read(table(name, [size * pu for pu in PU], p_mw=range(4)).to_csv(index=False), "voltage")
    assert (records.values.tolist(), records.reading.warnings) == (pytest.approx(PU), ())


@pytest.mark.parametrize(
    ("name", "size", "unit"),
    [
        ("Voltage (kV)", 1, None),
        ("Voltage (kV)", 1, "pu"),
        ("voltage", 230, "V"),
        ("Voltage (V)", 120, None),
        ("voltage", 0.4, None),
        ("voltage", 12.66, "pu"),
    ],
)
def test_volts_are_refused_with_the_cause(read, name, size, unit):
    with pytest.raises(rampcap.InputError, match="Divide the values by the nominal voltage"):
        read(table(name, [size * pu for pu in PU]), "voltage", unit=unit)


def test_a_distribution_of_kilovolts_is_refused(read):
    with pytest.raises(rampcap.InputError, match="V or kV"):
        read(None, "voltage", distribution="norm", parameters={"loc": 20, "scale": 0.2})


def test_an_outage_is_left_out_and_a_deep_dip_is_warned_of(read):
    records = read(table("vm_pu", [*PU, 0, 0.6]), "voltage")
    assert (records.values.tolist(), records.reading.left_out) == ([*PU, 0.6], {"no supply": 1})
    assert "1 voltages lie over 20%" in records.reading.warnings[0]
