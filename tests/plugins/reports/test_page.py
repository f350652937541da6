import re

import attrs
import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import rampcap
from tests.grids import nets
from tests.plugins.reports.studies import ODD_NAMES, run_of, with_tables

KINDS = ["paper", "backtest", "siting", "sweep"]
WIDE_BAND = {"use": "ieee33", "vmin_pu": 0.8}


def cells(page, selector):
    rows = page.locator(f"{selector} table").first.evaluate(
        "table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return pd.DataFrame(rows[1:], columns=rows[0])


def shown(page, name):
    return page.locator(f"[data-show={name}]").first


def is_whole(page):
    return not re.search(r"\b(nan|NaN|undefined|null|None,|inf)\b", page.inner_text("main"))


def test_the_answer_and_the_table_need_no_script(opened, paper):
    page, summary = opened(paper, java_script_enabled=False), paper.summary
    assert f"{summary.rsc_mw.min():.2f} to {summary.rsc_mw.max():.2f} MW is firm at 95%" in page.inner_text("h1")
    text = page.inner_text("#figures")
    for row in summary.itertuples():
        figures = [row.rsc_mw, row.joint_rsc_mw, row.firm_export_mw, row.enhanced_rsc_mw, row.enhanced_firm_export_mw]
        assert re.search(".*".join([row.slot, *(f"{each:.2f}" for each in figures)]), text)


def test_an_enhancement_is_never_stated_without_the_total_export(opened, paper):
    row = paper.summary.mean(numeric_only=True)
    answer = opened(paper).inner_text("#answer")
    assert re.search(
        f"{row.enhanced_rsc_mw:.2f} MW, while the firm total export .*{row.enhanced_firm_export_mw:.2f}", answer
    )


def test_each_warning_stands_once_beside_the_answer_and_the_accepted_ones_as_assumptions(opened, paper):
    page, rows = opened(paper), paper.record["coded_warnings"]
    assert "if the sources are independent" in page.inner_text("h1")
    for place, accepted in (("#answer .warnings", False), (".assumptions", True)):
        own = [f"{row['text']} {row['code']}" for row in rows if row["accepted"] == accepted]
        assert page.locator(f"{place} li").all_text_contents() == own != []
    assert page.inner_text("main").count("strongly correlated") == 1


def test_warnings_beyond_the_three_largest_are_folded(opened, paper):
    record = {key: value for key, value in paper.record.items() if key != "coded_warnings"}
    page = opened(attrs.evolve(paper, record=record | {"warnings": list("abcde")}))
    assert page.locator(".warnings li:visible").all_text_contents() == list("abc")
    page.click("text=2 more warnings")
    assert page.locator(".warnings li:visible").all_text_contents() == list("abcde")


def test_no_sentence_stands_twice(opened, paper):
    text = " ".join(opened(paper).locator("main p:visible, main li:visible").all_inner_texts())
    sentences = re.split(r"(?<=\.) ", text)
    assert len(sentences) == len(set(sentences))


@pytest.mark.parametrize(("availability", "blamed"), [(0.8, True), (0.99, False)])
def test_a_unit_holds_the_figure_down_only_if_it_fails_more_often_than_the_figure_may(opened, availability, blamed):
    units = [{"name": "G", "bus": 2, "p_max_mw": 1.0}, {"name": "H", "bus": 2, "p_max_mw": 2.0}]
    result = run_of(generator=[units[0], units[1] | {"availability": availability}], grid=WIDE_BAND)

    assert result.summary.dominant[0] == "H"
    assert result.summary.rsc_mw[0] == pytest.approx(1 if blamed else 3, abs=0.05)
    assert ("a call that goes unanswered by H" in opened(result).inner_text("#answer")) == blamed


def test_the_upstream_voltage_is_named_where_it_holds_the_figure_down(opened):
    data = {"distribution": "uniform", "parameters": {"loc": 0.99, "scale": 0.04}, "unit": "pu"}
    result = run_of(source=[{"use": "pcc-voltage", "name": "U", "data": data}])

    said = re.search(r"upstream voltage holds the figure down: it is (\S+) pu", opened(result).inner_text("#answer"))

    assert float(said[1]) == pytest.approx(0.99 + 0.95 * 0.04, abs=0.0015)


def test_the_day_chart_puts_each_figure_where_its_axis_says(opened, paper):
    chart = shown(opened(paper), "ramp").locator("svg.chart")
    ticks = chart.locator("text[text-anchor=end]").evaluate_all(
        "all => all.map(t => [t.getAttribute('y'), t.textContent])"
    )
    to_mw = np.polynomial.Polynomial.fit(*np.array(ticks, dtype=float).T, 1)
    for colour, column in (("#0072b2", "rsc_mw"), ("#d55e00", "enhanced_rsc_mw")):
        path = chart.locator(f"path[stroke='{colour}']").get_attribute("d")
        heights = np.array(re.findall(r"[\d.]+", path), dtype=float)[1::4]
        assert to_mw(heights) == pytest.approx(paper.summary[column], abs=0.02)
        assert path.count("M") == 2, "01:00 stands apart, and 13:00 runs into 14:00"


@pytest.mark.parametrize(
    "pick",
    [
        lambda page: page.select_option("#slot", "01:00"),
        lambda page: page.click("[data-show=ramp] [data-slot='01:00']"),
        lambda page: page.click("#figures tr[data-slot='01:00']"),
        lambda page: page.click("[aria-label='Later slot']"),
    ],
    ids=["menu", "chart", "table", "button"],
)
def test_picking_a_slot_changes_the_charts(opened, paper, pick):
    page = opened(paper)
    page.select_option("#slot", "14:00")
    parts = [*(shown(page, name) for name in ("chance", "sources", "limits", "parity")), page.locator("#halos")]
    before = [part.inner_html() for part in parts]
    pick(page)
    assert all(part.inner_html() != old for part, old in zip(parts, before, strict=True))
    assert f"{paper.summary.rsc_mw[0]:.2f}" in cells(page, "[data-show=levels]")["Firm ramp (MW)"].tolist()
    dominant = set(paper.summary.dominant[0].split())
    assert set(page.locator("#feeder .strong[data-device] text").all_text_contents()) == dominant
    assert set(shown(page, "sources").locator("g.strong text:first-of-type").all_text_contents()) == dominant


def test_each_confidence_has_its_own_figures(opened, paper):
    page = opened(paper)
    page.select_option("#slot", "13:00")
    table = cells(page, "[data-show=levels]").set_index(["Case", "Confidence"])
    row = paper.levels.query("slot == '13:00' and stage == 'enhanced' and confidence == 0.9").iloc[0]
    assert table.loc[("With bess-smoothing", "90%"), "Firm ramp (MW)"] == f"{row.rsc_mw:.2f}"


def test_the_binding_bus_is_marked_on_the_feeder(opened):
    page = opened(run_of())  # the only unit is at bus 10, so its voltage ends every ramp
    assert cells(page, "[data-show=limits]").values.tolist() == [["A", "upper voltage at bus 10", "100%", "100%"]]
    mark = page.locator("#tags circle").bounding_box()
    numbers = {each.text_content(): each.bounding_box() for each in page.locator(".bus-number").all()}
    assert min(numbers, key=lambda bus: np.hypot(*(numbers[bus][axis] - mark[axis] - 8 for axis in "xy"))) == "10"


def test_of_buses_at_one_voltage_the_binding_one_is_the_highest(opened):
    result = run_of()
    ramp = result.ramp.copy()
    ramp.loc[ramp.bus == "bus 11", "vm_pu"] = ramp.vm_pu[ramp.bus == "bus 10"].to_numpy()
    assert "Highest at the end: bus 10" in shown(opened(with_tables(result, ramp=ramp)), "voltages").inner_text()


def test_a_smoothed_load_scale_is_not_shown_as_a_load_and_lone_kinds_are_not_summed(opened):
    data = {"distribution": "uniform", "parameters": {"loc": 0.2, "scale": 0.2}}
    little = {"use": "generation", "name": "A", "bus": 2, "data": data | {"unit": "kW"}}
    sources = [{"use": "load-scale", "name": "Demand", "data": data}, little]

    page = opened(run_of(source=sources, battery=[{"name": "B", "bus": 9, "power_mw": 1, "energy_mwh": 2}]))

    assert cells(page, "[data-show=smoothing]").values.tolist() == [
        ["Demand, as load taken off the grid's own", "B", f"{0.7 * 3.715:.2f}"]
    ]
    assert not shown(page, "kinds").is_visible()
    assert shown(opened(run_of(source=[*sources, little | {"name": "A2"}])), "kinds").is_visible()


def test_names_stay_text(opened, oddly_named):
    page = opened(oddly_named)
    assert page.locator("b, i").count() == 0
    assert page.title().endswith("</title><b>")
    assert set(page.locator("#feeder [data-device] text").all_text_contents()) == {*ODD_NAMES, "G", "<i>"}
    assert set(shown(page, "sources").locator("g text:first-of-type").all_text_contents()) == set(ODD_NAMES)
    assert "upper voltage at <b>$" in page.inner_text("#answer")


@pytest.mark.parametrize(
    ("keys", "said", "absent"),
    [
        ({"surrogate": {"use": "mcs"}}, "on no surrogate", "parity"),
        ({"sensitivity": {"use": "none"}}, "does not rank the sources", "sources"),
        ({"names": ()}, "no uncertain sources", "sources"),
        ({"direction": "down"}, "can lower its export", "smoothing"),
        ({"verification": {"tail": False}}, "Tail verification is off", "smoothing"),
        ({"grid": {"use": "ieee33", "vmin_pu": 1.09}}, "Nothing is firm at 95% confidence", "voltages"),
    ],
)
def test_a_study_that_lacks_a_part_says_so(opened, keys, said, absent):
    page = opened(run_of(**keys))
    assert said in page.inner_text("main")
    assert not shown(page, absent).is_visible()
    assert shown(page, "chance").is_visible()
    assert is_whole(page)


def test_a_forecast_names_its_day(opened):
    study = rampcap.load_study("starter", {"slots": ["13:00"], "samples": 200, "date": "2018-07-01"})
    assert "on 2018-07-01" in opened(rampcap.run(study)).inner_text("#answer")


def test_a_missing_figure_is_said_to_be_missing(opened, paper):
    summary = paper.summary.copy()
    summary.loc[0, ["rsc_mw", "rsc_low_mw", "rsc_high_mw"]] = summary.loc[1:, "firm_export_mw"] = np.nan
    page = opened(with_tables(paper, summary=summary))
    assert "There is no figure for 01:00" in page.inner_text("#answer")
    assert cells(page, "#figures")["Firm ramp (MW)"][0] == "–"
    assert is_whole(page)


def test_a_microgrid_of_kilowatts_keeps_three_digits(opened):
    page = opened(
        run_of(generator=[{"name": "G", "bus": 2, "p_max_mw": 0.004}], grid={"use": "ieee33", "vmin_pu": 0.8})
    )
    assert re.match(r"0\.004\d\d MW", page.inner_text("h1"))


def test_a_negative_share_is_drawn_left_of_zero_and_explained(opened, paper):
    sensitivity = paper.sensitivity.copy()
    sensitivity.loc[sensitivity.source == "EV2", "first"] = -0.2
    page = opened(with_tables(paper, sensitivity=sensitivity))
    bars = {
        name: shown(page, "sources").locator("g", has_text=name).locator("rect").bounding_box()
        for name in ("EV2", "WT1")
    }
    assert bars["EV2"]["x"] + bars["EV2"]["width"] == pytest.approx(bars["WT1"]["x"], abs=1)
    assert "negative share" in shown(page, "drivers").inner_text()


def test_offers_shares_and_batteries_are_shown_when_present(opened, paper):
    offer = {"block": "00:00", "end": "04:00", "direction": "up", "offer_mw": 1.125, "rsc_mw": 1.127}
    offer |= {"rsc_low_mw": 1.0, "rsc_high_mw": 1.2, "unenhanced_rsc_mw": 1.127}
    charge = {"mean_soc": 0.4, "low_soc": 0.1, "high_soc": 0.9, "full_share": 0.0002, "empty_share": 0.25}
    tables = {
        "offers": pd.DataFrame([offer | {"baseline": "idle", "baseline_export_mw": -2.0, "days": np.nan}]),
        "batteries": pd.DataFrame([{"slot": "01:00", "battery": "BESS1", "mean_mw": 0.5} | charge]),
        "shares": pd.DataFrame({"slot": "01:00", "unit": ["DG1", "DG2"], "share": [1.0, 3.0]}),
    }
    page = opened(with_tables(paper, **tables))
    assert cells(page, "#day")["Offer (MW)"][0] == "1.125"
    assert not shown(page, "shares").is_visible()
    page.select_option("#slot", "01:00")
    assert cells(page, "[data-show=shares]").values.tolist() == [["DG1", "25%"], ["DG2", "75%"]]
    assert cells(page, "[data-show=batteries]")["Runs full"][0] == "<0.1%"
    assert shown(page, "charge").is_visible()


def test_offers_state_a_shared_baseline_once_and_the_unenhanced_figure_where_it_differs(opened, paper):
    grounds = "details:has-text('behind the offers')"
    alike = {"end": "24:00", "direction": "up", "offer_mw": 1.0, "rsc_mw": 1.25, "baseline_export_mw": 0.0, "days": 9}
    alike |= {"rsc_low_mw": 1.0, "rsc_high_mw": 1.5}
    offers = pd.DataFrame(alike | {"block": ["00:00", "12:00"], "unenhanced_rsc_mw": [1.75, 1.25]})

    page = opened(with_tables(paper, offers=offers.assign(baseline="idle export")))
    assert page.inner_text("#day").count("idle export") == 1
    assert cells(page, grounds)["Without enhancement, if different (MW)"].tolist() == ["1.75", ""]

    page = opened(with_tables(paper, offers=offers.assign(baseline=["idle", "planned"], unenhanced_rsc_mw=1.25)))
    assert cells(page, grounds)["Measured from"].tolist() == ["idle", "planned"]
    assert "Without enhancement, if different (MW)" not in cells(page, grounds)


def test_the_surrogates_error_leaves_out_scenarios_that_it_was_trained_on(opened, paper):
    unseen = paper.holdout.groupby(["slot", "stage"]).cumcount() < 3
    holdout = paper.holdout.assign(unseen=unseen, surrogate_mw=paper.holdout.solver_mw + 0.5 * unseen)

    text = shown(opened(with_tables(paper, holdout=holdout)), "accuracy").text_content()

    assert "3 held-out scenarios" in text
    assert "off by 0.500 MW (root mean square)" in text


def test_a_backtest_marks_as_many_misses_as_it_counted(opened, backtest):
    page = opened(backtest)
    assert f"missed on {backtest.coverage.misses[0]} of {backtest.coverage.slot_days[0]}" in page.inner_text("#answer")
    assert backtest.backtest.misses.any()
    for row in backtest.backtest.itertuples():
        page.select_option("#slot", row.slot)
        assert shown(page, "days").locator(".chart path[stroke='#d55e00']").get_attribute("d").count("M") == row.misses


def test_siting_names_the_best_bus_with_both_gains(opened, siting):
    page, best = opened(siting), siting.sites.iloc[0]
    assert f"bus {best.bus:.0f} adds {best.gain_mw:.2f} MW" in page.inner_text("h1")
    assert f"total export by {best.export_gain_mw:+.2f} MW".replace("-", "−") in page.inner_text("#answer")


def test_a_sweep_shows_its_failures_beside_its_figures(opened, sweep):
    page = opened(sweep)
    assert "No figures for 1 variant: “broken”" in page.inner_text("#answer")
    table = cells(page, "#figures").set_index("Variant")["Mean firm ramp (MW)"]
    figures = [f"{each:.2f}" for each in sweep.sweep.rsc_mw[:2]]
    assert table.to_dict() == {"<b>": figures[0], "$x$ (reference)": figures[1], "broken": "–"}


def test_a_large_sweep_shows_a_range_and_the_effect_of_its_key(opened):
    result = run_of(sweep={"grid": {"grid.vmax_pu": [1.04, 1.05, 1.06, 1.07, 1.08, 1.09, 1.1]}})

    page = opened(result)

    assert "Range of 7 variants" in page.inner_text("main")
    assert shown(page, "key_0").locator(".chart path[stroke='#0072b2']").get_attribute("d").count("M") == 7
    assert is_whole(page)


def test_transformers_and_loops_are_drawn_and_explained(opened):
    net = nets.feeder()
    pp.create_line(net, 1, 3, 9.0, nets.CABLE)
    result = run_of(
        names=(), grid={"use": "pandapower", "network": net}, generator=[{"name": "G", "bus": 3, "p_max_mw": 9}]
    )

    page, legend = opened(result), result.figure("feeder").legends[0]

    assert page.locator("#feeder .transformer").count() == page.get_attribute("#feeder .tie", "d").count("M") == 1
    assert {"transformer or impedance", "branch that closes a loop"} <= {text.get_text() for text in legend.texts}


@pytest.mark.parametrize("kind", KINDS)
def test_a_phone_needs_no_sideways_scrolling(opened, request, kind):
    page = opened(request.getfixturevalue(kind), width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("svg.chart").count() >= 2
    assert is_whole(page)


def test_printing_unfolds_the_tables_and_folds_them_again(opened, paper):
    page = opened(paper)
    page.click("#trust summary")
    page.evaluate(
        "addEventListener('beforeprint', () => { window.shut = document.querySelector('details:not([open])') })"
    )
    page.pdf()
    assert page.evaluate("window.shut === null")
    assert page.locator("details:not([open])").count() == 1
