"""Grid files that once went wrong, with the figures that other programs give for them."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from tests.command import rampcap_command


def solved(folder, out, *keys):
    settings = [word for key in keys for word in ("--set", key)]
    done = rampcap_command("solve", folder / "study.toml", folder / "scenarios.csv", "--out", out, *settings)
    assert done.status == 0, done.errors
    return pd.read_csv(out), " ".join(done.errors.split())


def assert_as_expected(found, folder):
    expected = pd.read_csv(folder / "expected.csv")
    np.testing.assert_allclose(found[["rsc_mw", "base_export_mw"]], expected[["rsc_mw", "base_export_mw"]], atol=1e-4)
    assert found[["status", "limit"]].equals(expected[["status", "limit"]])


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("json-of-pandapower-3.0-to-3.4", "grid.json"),
        ("json-of-pandapower-3.0-to-3.4", "grid-3.0.0.json"),
        ("m-cost-table-with-ones", "grid.m"),
    ],
)
def test_a_file_gives_its_figures_without_a_warning(name, file, shared, tmp_path):
    folder = shared / "faults/grids" / name

    found, warned = solved(folder, tmp_path / "out.csv", f"grid.path={folder / file}")

    assert_as_expected(found, folder)
    assert "Warning" not in warned


@pytest.mark.parametrize("name", ["profile-in-controller", "tap-controller"])
def test_the_warning_gives_the_figure_that_its_line_then_brings(name, shared, tmp_path):
    folder = shared / "faults/grids" / name
    _, warned = solved(folder, tmp_path / "out.csv")

    found, _ = solved(folder, tmp_path / "out.csv", "grid." + re.search(r"Add (\w+ = (\{.*?\}|true))", warned)[1])

    assert_as_expected(found, folder)
    assert f"lower: {found.rsc_mw[0]:.3g} and not" in warned


def test_solar_plants_go_dark_once_the_advised_source_drives_them(shared, tmp_path):
    folder = shared / "faults/grids/file-solar-at-night"
    _, warned = solved(folder, tmp_path / "out.csv")
    line = re.search(r"elements = \{.*?\}", warned)[0]
    assert tomllib.loads(line)["elements"] == {"table": "sgen", "type": "PV"}
    study = f'extends = "{(folder / "study.toml").as_posix()}"\n[[source]]\nuse = "pv"\nname = "Roofs"\n{line}'
    (tmp_path / "study.toml").write_text(study)
    (tmp_path / "scenarios.csv").write_text("Sun,Roofs\n0,0\n")

    found, _ = solved(tmp_path, tmp_path / "out.csv")

    assert_as_expected(found, folder)
    assert f"higher: {found.rsc_mw[0]:.3g} and not" in warned


def test_a_tap_without_a_neutral_position_is_named(shared, tmp_path):
    _, warned = solved(shared / "faults/grids/tap-without-neutral", tmp_path / "out.csv")

    assert re.search(r"tap of trafo 0 .* no effect.*'tap_neutral'", warned)
