import io
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from scipy import stats

import rampcap
from rampcap_plugins.reports import FIGURES
from rampcap_plugins.reports.figures.catalogue import BY_KIND
from tests.command import rampcap_command
from tests.plugins.reports.studies import ODD_NAMES, run_of, with_tables

SIGNATURES = {"pdf": b"%PDF", "png": b"\x89PNG", "svg": b"<?xml"}


def texts(figure):
    figure.savefig(file := io.BytesIO(), format="svg")
    return {each.text for each in ElementTree.fromstring(file.getvalue()).iter("{http://www.w3.org/2000/svg}text")}


@pytest.mark.parametrize(
    ("kind", "ending", "names"),
    [
        ("paper", "pdf", ["cdf", "day", "density", "feeder", "sensitivity", "voltages"]),
        ("backtest", "png", ["backtest"]),
        ("siting", "svg", ["feeder", "sizes"]),
        ("sweep", "svg", ["sweep"]),
    ],
)
def test_the_command_writes_each_figure_and_leaves_matplotlib_as_it_was(request, tmp_path, kind, ending, names):
    request.getfixturevalue(kind).save(tmp_path)
    settings = matplotlib.rcParams.copy()
    assert rampcap_command("report", tmp_path, "--figures", ending).status == 0
    files = sorted((tmp_path / "figures").iterdir())
    assert [file.name for file in files] == [f"{name}.{ending}" for name in names]
    assert all(file.read_bytes().startswith(SIGNATURES[ending]) for file in files)
    assert not any(b"/Type3" in file.read_bytes() for file in files), "publishers refuse such fonts"
    assert dict.__eq__(matplotlib.rcParams, settings)


def test_figures_redrawn_from_the_files_are_the_same_files(siting, tmp_path):
    siting.save(tmp_path / "fresh", figure_format="svg")
    rampcap.load_result(tmp_path / "fresh").save(tmp_path / "loaded", figure_format="svg")
    for name in ("figures/feeder.svg", "figures/sizes.svg"):
        assert (tmp_path / "fresh" / name).read_bytes() == (tmp_path / "loaded" / name).read_bytes()


def test_the_day_figure_has_the_export_under_the_ramp(paper):
    for axes, column in zip(paper.figure("day").axes, ("rsc_mw", "firm_export_mw"), strict=True):
        assert "(MW)" in axes.get_ylabel()
        for line, prefix in zip(axes.lines, ("", "enhanced_"), strict=False):
            y = line.get_ydata()
            assert y[np.isfinite(y)][::2] == pytest.approx(paper.summary[prefix + column])


def test_the_cumulative_distributions_are_the_papers_four(paper):
    panels = paper.figure("cdf").axes
    assert [axes.get_title("left")[:9] for axes in panels] == ["(a) 01:00", "(b) 13:00", "(c) 01:00", "(d) 13:00"]
    holdout = paper.holdout.query("slot == '13:00' and stage == 'enhanced'")
    for line, column in zip(panels[3].lines, ("solver_mw", "surrogate_mw"), strict=True):
        x, y = line.get_xdata()[1::2], line.get_ydata()[1::2]
        assert y == pytest.approx([100 * np.mean(holdout[column] <= each + 1e-8) for each in x])


def test_the_density_of_normal_quantiles_is_the_normal_density(paper):
    normal = stats.norm(5, 1)
    distribution = paper.distribution.assign(rsc_mw=normal.ppf(paper.distribution.probability))
    x, y = with_tables(paper, distribution=distribution).figure("density", "13:00").axes[0].lines[0].get_data()
    assert y[1:-1:2] == pytest.approx(normal.pdf((x[1:-1:2] + x[2::2]) / 2), abs=0.012)


def test_a_slot_may_be_written_without_its_leading_zero(paper):
    assert paper.figure("density", "1:00").axes[0].get_title("left") == "01:00"


def test_each_source_has_its_own_bar(paper):
    axes = paper.figure("sensitivity", "13:00").axes[0]
    names = [label.get_text() for label in axes.get_yticklabels()]
    drawn = {names[round(bar.get_center()[1])]: bar.get_width() / 100 for bar in axes.patches}
    assert drawn == pytest.approx(paper.sensitivity.query("slot == '13:00'").set_index("source")["first"].to_dict())


def test_a_backtests_slot_is_drawn_day_by_day(backtest):
    marked = [len(line.get_xdata()) for line in backtest.figure("backtest", "13:00").axes[0].lines]
    assert backtest.backtest.set_index("slot").misses["13:00"] in marked


@pytest.mark.filterwarnings("error")
def test_names_stay_text(oddly_named, sweep):
    assert texts(oddly_named.figure("sensitivity")) >= set(ODD_NAMES)
    assert texts(oddly_named.figure("feeder", "13:00")) >= set(ODD_NAMES)
    assert f"Highest at the end: {oddly_named.summary.element[0]}" in texts(oddly_named.figure("voltages"))
    assert texts(sweep.figure("sweep")) >= {"<b>", "$x$"}


def test_a_letter_that_no_font_has_is_reported(paper, caplog):
    with_tables(paper, devices=paper.devices.replace("DG1", "\U00018b00")).figure("feeder")
    assert "\U00018b00" in caplog.text


@pytest.mark.filterwarnings("error")
def test_a_run_of_zeros_gets_the_figures_that_it_has(tmp_path):
    run_of(names=(), grid={"use": "ieee33", "vmin_pu": 1.09}, surrogate={"use": "mcs"}).save(
        tmp_path, figure_format="svg"
    )
    assert {file.stem for file in (tmp_path / "figures").iterdir()} == {"day", "density", "feeder"}


@pytest.mark.parametrize(
    ("name", "slot", "said"),
    [
        ("density", "13:30", "Did you mean '13:00'"),
        ("voltages", "01:00", r'run with slots = \["01:00"\]'),
        ("sizes", None, "the result of a run, which has day, cdf"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(paper, name, slot, said):
    with pytest.raises(rampcap.InputError, match=said):
        paper.figure(name, slot)


def test_every_figure_is_registered_and_documented():
    manual = (Path(__file__).parents[3] / "docs" / "report.md").read_text(encoding="utf-8")
    assert set(FIGURES) == {name for own in BY_KIND.values() for name in own}
    assert [name for name in FIGURES if f"| `{name}` |" not in manual] == []
