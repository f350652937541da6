import pytest

from rampcap.registry.discovery import discover
from tests.command import rampcap_command
from tests.core.registry import rich_options

ENTRIES = discover().entries


def test_the_listing_has_every_plugin_under_its_kind_and_package():
    blocks = rampcap_command("plugins").output.split("\n\n")

    for entry in ENTRIES:
        [block] = [block for block in blocks if block.startswith(f"{entry.kind}, from {entry.package}\n")]
        assert entry.name in [line.split()[0] for line in block.splitlines() if not line.startswith("   ")]
    assert "rated_mw, knee_w_m2, standard_w_m2" in blocks[1]


@pytest.mark.parametrize("words", [[], *([name] for name in sorted({entry.name for entry in ENTRIES}))], ids=" ".join)
def test_output_fits_80_columns_without_trailing_blanks(words):
    done = rampcap_command("plugins", *words)

    assert done.status == 0
    assert not [line for line in done.output.splitlines() if len(line) > 80 or line != line.rstrip()]


def test_a_plugin_is_described_from_its_class_alone():
    done = rampcap_command("plugins", "tidal", "--plugin", rich_options.__name__)

    assert done.output.splitlines() == [
        "tidal (source, from module tests.core.registry.rich_options)",
        "A turbine in a tidal race.",
        "",
        "  rated_mw: a number in MW, above 0, at most 50; required",
        "      Output at the rated speed.",
        "  ebb_m_s: a number in m/s, at least 1; optional",
        "      The rated speed.",
        "  flood_m_s: a number in m/s; default 2.5",
        "      The rated speed.",
        '  blade: "fixed" or "pitched"; default "fixed"',
        '  mooring: "pile" or "float"; default "pile"',
        "  position: a list, each item a number; default [0.0, 0.0]",
        "  idle_months: a list, each item a whole number; default []",
        "  losses: a table; default {}",
        "",
        "Every source also takes: name, bus, phases, elements, group, ramps, share,",
        "ramp_mw_per_min, availability, volt_var, volt_watt, rated_mva, data, forecast.",
    ]


def test_kinds_that_share_a_name_are_all_described():
    output = rampcap_command("plugins", "pandapower").output

    assert "pandapower (grid, " in output
    assert "pandapower (solver, " in output


def test_an_unknown_name_is_met_with_the_nearest():
    done = rampcap_command("plugins", "wnd")

    assert done.status == 2
    assert "Did you mean 'wind'?" in done.errors
