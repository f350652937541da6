"""What the controls did along the deciding ramp, on the bundled feeder."""

import numpy as np
import pytest
from playwright.sync_api import expect

import rampcap


@pytest.fixture(scope="module")
def noon():
    return rampcap.run(rampcap.load_study("feeder", {"slots": ["12:00"], "offer.block_minutes": 60}))


def test_the_taps_step_where_their_voltage_leaves_the_band(noon):
    taps = noon.ramp_taps
    steps = np.flatnonzero(np.diff(taps.position))

    assert np.diff(taps.position)[steps].tolist() == [-1, -1]
    np.testing.assert_allclose(taps.vm_pu[steps], 1.01, atol=1e-4)
    assert taps.vm_pu.between(1.01 - 1e-7, 1.03).all()
    assert taps.change_mw.iloc[-1] == pytest.approx(noon.summary.rsc_mw[0], rel=0.02)


def test_each_inverter_is_on_its_curve_at_the_voltage_of_its_bus(noon):
    for name, bus, rated_mw in (("Solar farm", "bus 11", 4.0), ("Battery", "bus 13", 2.0)):
        own = noon.ramp_inverters[noon.ramp_inverters.inverter == name]
        share = np.interp(own.vm_pu, [0.92, 0.98, 1.02, 1.08], [0.44, 0, 0, -0.44])

        np.testing.assert_allclose(own.vm_pu, noon.ramp.vm_pu[noon.ramp.bus == bus])
        np.testing.assert_allclose(own.q_mvar, share * rated_mw / np.sqrt(1 - 0.44**2), atol=1e-6)


def test_the_page_draws_them_and_says_why_the_ramp_ends_short_of_the_limit(noon, paper, opened):
    section = opened(noon).locator("#voltage-control")
    first, last = (f"{each:.0f}".replace("-", "−") for each in noon.ramp_taps.position.iloc[[0, -1]])

    expect(section.locator("svg.chart")).to_have_count(4)
    assert f"{first} to {last}" in section.inner_text()
    assert noon.ramp.vm_pu.max() < 1.069 and "Substation, whose next step would break" in section.inner_text()
    assert not opened(paper).locator("#voltage-control").count()


def test_the_figure_has_a_panel_for_each_and_needs_a_control(noon, paper):
    assert len(noon.figure("controls").axes) == 4
    with pytest.raises(rampcap.InputError, match="no ramp with a curve or a tap changer"):
        paper.figure("controls")
