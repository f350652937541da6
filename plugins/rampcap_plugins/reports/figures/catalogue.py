"""Each figure by its name: which exhibits it takes, and how they are arranged."""

import logging
import math
import string
from collections.abc import Callable, Sequence
from pathlib import Path

import attrs

import rampcap
from rampcap_plugins.reports.content import backtest, controls, day, drivers, limits, site, spread, sweep
from rampcap_plugins.reports.content.clock import minute_of
from rampcap_plugins.reports.exhibits import INK, Marks, Plot, extent
from rampcap_plugins.reports.feeder.diagram import draw_up
from rampcap_plugins.reports.figures.feeder import draw_diagram
from rampcap_plugins.reports.figures.panels import Keys, add_legend, draw_bars, draw_plot
from rampcap_plugins.reports.figures.sheet import COLUMN_INCHES, PAGE_INCHES, POINTS, Sheet, finish, new_sheet
from rampcap_plugins.reports.findings import Findings
from rampcap_plugins.reports.wording import listed, percent, shortened

PAPER_HOURS = (1, 13)


def _stacked(plots: Sequence[Plot], slot: str | None = None, most_ticks: int = 12) -> Sheet:
    """Panels that share their x axis. A slot is shaded."""
    heights = [(plot.height - 40) / 105 for plot in plots]
    sheet, panels = new_sheet(PAGE_INCHES, sum(heights) + 0.6, len(plots), heights=heights)
    keys: Keys = {}
    for axes, plot in zip(panels, plots, strict=True):
        keys |= draw_plot(axes, plot, most_ticks)
        if len(plot.y_label) > plot.height / 9:
            axes.set_ylabel(_in_two_lines(plot.y_label), fontsize=POINTS)
        axes.label_outer()
        if slot in plot.slots:
            axes.axvspan(plot.slots.index(slot), plot.slots.index(slot) + 1, color=INK, alpha=0.08, lw=0)
    sheet.align_ylabels()
    add_legend(sheet, keys)
    return sheet


def _in_two_lines(text: str) -> str:
    cut = min((place for place, letter in enumerate(text) if letter == " "), key=lambda at: abs(2 * at - len(text)))
    return f"{text[:cut]}\n{text[cut + 1 :]}"


def _side_by_side(plots: dict[str, Plot], columns: int) -> Sheet:
    """Panels by their titles, with one pair of axis labels and one legend."""
    columns = min(columns, len(plots))
    rows, first = math.ceil(len(plots) / columns), next(iter(plots.values()))
    width = COLUMN_INCHES if columns == 1 else PAGE_INCHES
    sheet, panels = new_sheet(width, 0.8 + rows * (1.4 if columns > 2 else 1.9), rows, columns)
    keys: Keys = {}
    for axes, (title, plot) in zip(panels, plots.items(), strict=False):
        keys |= draw_plot(axes, plot if len(plots) == 1 else attrs.evolve(plot, x_label="", y_label=""))
        axes.set_title(title, fontsize=POINTS, loc="left")
    for axes in panels[len(plots) :]:
        axes.remove()
    if len(plots) > 1:
        sheet.supxlabel(first.x_label, fontsize=POINTS)
        sheet.supylabel(first.y_label, fontsize=POINTS)
    add_legend(sheet, keys)
    return sheet


def _spread_out(slots: Sequence[str], most: int) -> Sequence[str]:
    """Of 24 hours, twelve are the paper's: 01:00, 03:00 and so on."""
    stride = math.ceil(len(slots) / most)
    return slots[stride // 2 :: stride]


def _day(findings: Findings, slot: str | None) -> Sheet:
    return _stacked(day.day_plots(findings), slot)


def _cdf(findings: Findings, slot: str | None) -> Sheet:
    if not findings.has("holdout"):
        raise rampcap.InputError("it sets a surrogate beside the solver, and this run solved every sample.")
    nearest = [min(findings.slots, key=lambda own: abs(minute_of(own) - 60 * hour)) for hour in PAPER_HOURS]
    cases = [(own, stage) for stage in findings.stages for own in ([slot] if slot else dict.fromkeys(nearest))]
    cases = [case for case in cases if len(spread.holdout_pairs(findings, *case)[0])]
    plots = {}
    for letter, (own, stage) in zip(string.ascii_lowercase, cases, strict=False):
        name = day.stage_name(findings, stage)
        title = f"{own}, {name[0].lower()}{name[1:]}" if len(findings.stages) > 1 else own
        plots[f"({letter}) {title}" if len(cases) > 1 else title] = spread.cumulative_plot(findings, own, stage)
    return _side_by_side(plots, 2)


def _density(findings: Findings, slot: str | None) -> Sheet:
    plots = {own: spread.density_plot(findings, own) for own in ([slot] if slot else _spread_out(findings.slots, 12))}
    x_range = (min(plot.x_range[0] for plot in plots.values()), max(plot.x_range[1] for plot in plots.values()))
    return _side_by_side({own: attrs.evolve(plot, x_range=x_range) for own, plot in plots.items()}, 4)


def _sensitivity(findings: Findings, slot: str | None) -> Sheet:
    sources = max(len(findings.study["source"]), 1)
    slots = [slot] if slot else _spread_out(findings.slots, 6 * min(max(60 // sources, 1), 4))
    exhibits = {own: bars for own in slots if (bars := drivers.all_source_bars(findings, own))}
    if not exhibits:
        raise rampcap.InputError("this run has no sensitivity indices.")
    columns = min(len(exhibits), 6)
    rows = math.ceil(len(exhibits) / columns)
    width = COLUMN_INCHES if columns == 1 else PAGE_INCHES
    sheet, panels = new_sheet(width, 0.9 + rows * (0.35 + 0.125 * sources), rows, columns)
    drawn = [bar for exhibit in exhibits.values() for bar in exhibit.bars]
    x_range = extent(0, [value for bar in drawn for value in (bar.value, bar.low, bar.high, bar.second) if value])
    keys: Keys = {}
    for number, (axes, (own, exhibit)) in enumerate(zip(panels, exhibits.items(), strict=False)):
        keys |= draw_bars(axes, exhibit)
        axes.set_title(own, fontsize=POINTS, loc="left")
        axes.set_xlim(x_range)
        if number % columns:
            axes.set_yticks([])
    for axes in panels[len(exhibits) :]:
        axes.remove()
    sheet.supxlabel(next(iter(exhibits.values())).x_label, fontsize=POINTS)
    add_legend(sheet, keys)
    return sheet


def _feeder(findings: Findings, slot: str | None) -> Sheet:
    diagram, marks, lines = draw_up(findings), Marks([]), []
    if findings.kind == "site":
        marks = site.site_marks(findings, diagram)
        gains = zip(marks.marks, findings.rows("sites"), strict=False)
        lines = [f"{mark.tag}: bus {row['bus']:.0f}, {findings.mw(row['gain_mw'], '+')} MW" for mark, row in gains]
    elif slot:
        binding = limits.binding_limits(findings, slot, diagram, findings.stages[:1])
        marks = limits.limit_marks(findings, slot, binding)
        lines = [f"At {slot}, without enhancement, the ramp ends on:"] + [
            f"{row['mark'].tag if row['mark'] else '–'}: {row['words']}, in {percent(row['baseline_share'])} of "
            f"scenarios and {percent(row['baseline_tail_share'])} of those at or below the firm ramp"
            for row in binding
        ]
    sheet, (axes,) = new_sheet(PAGE_INCHES, PAGE_INCHES * diagram.height / diagram.width + 0.35 + 0.13 * len(lines))
    add_legend(sheet, draw_diagram(axes, diagram, marks))
    if lines:
        sheet.supxlabel("\n".join(lines), x=0.04, ha="left", fontsize=POINTS - 1)
    return sheet


def _voltages(findings: Findings, slot: str | None) -> Sheet:
    plot = limits.voltage_plot(findings)
    if plot is None:
        raise rampcap.InputError("this run kept no ramp: its solver offers no single flows, or the ramp was 0 MW.")
    return _side_by_side({_kept_slot(findings, slot): plot}, 1)


def _kept_slot(findings: Findings, slot: str | None) -> str:
    kept: str = findings.columns("ramp")["slot"][0]
    if slot not in (None, kept):
        raise rampcap.InputError(f'a run keeps one ramp, here at {kept}. For another, run with slots = ["{slot}"].')
    return kept


def _controls(findings: Findings, slot: str | None) -> Sheet:
    if not (plots := list(controls.plots(findings).values())):
        raise rampcap.InputError("this run kept no ramp with a curve or a tap changer.")
    _kept_slot(findings, slot)
    rows, columns = math.ceil(len(plots) / 2), min(len(plots), 2)
    sheet, panels = new_sheet(PAGE_INCHES if columns > 1 else COLUMN_INCHES, 0.3 + 2.2 * rows, rows, columns)
    for axes, plot in zip(panels, plots, strict=False):
        keys = draw_plot(axes, plot)
        axes.legend(keys.values(), [shortened(name, 28) for name in keys], fontsize=POINTS - 1, frameon=False)
    for axes in panels[len(plots) :]:
        axes.remove()
    return sheet


def _backtest(findings: Findings, slot: str | None) -> Sheet:
    if slot:
        return _stacked(backtest.day_by_day_plots(findings, slot), most_ticks=7)
    return _stacked([backtest.misses_plot(findings)])


def _sizes(findings: Findings, slot: str | None) -> Sheet:
    return _stacked(site.size_plots(findings))


def _sweep(findings: Findings, slot: str | None) -> Sheet:
    return _stacked(sweep.variant_plots(findings), slot)


Drawing = Callable[[Findings, str | None], Sheet]
BY_KIND: dict[str, dict[str, Drawing]] = {
    "run": {
        "day": _day,
        "cdf": _cdf,
        "density": _density,
        "sensitivity": _sensitivity,
        "feeder": _feeder,
        "voltages": _voltages,
        "controls": _controls,
    },
    "backtest": {"backtest": _backtest},
    "site": {"feeder": _feeder, "sizes": _sizes},
    "sweep": {"sweep": _sweep},
}


def draw(name: str, findings: Findings, slot: str | None) -> Sheet:
    own = BY_KIND[findings.kind]
    slot = None if slot is None else str(slot).zfill(5)
    try:
        if name not in own:
            raise rampcap.InputError(f"this is the result of a {findings.kind}, which has {listed(list(own))}.")
        if slot is not None and slot not in findings.slots:
            raise rampcap.InputError(f"this result has no slot {slot!r}. {rampcap.nearest(slot, findings.slots)}")
        return finish(own[name](findings, slot))
    except rampcap.InputError as error:
        raise rampcap.InputError(f"the figure '{name}' cannot be drawn: {error}") from None


def write_figures(findings: Findings, folder: Path, figure_format: str) -> None:
    """All that this result has. The files hold no date, so drawing them again changes nothing."""
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
    if figure_format not in undated:
        raise rampcap.InputError(f"'{figure_format}' is no figure format. {rampcap.nearest(figure_format, undated)}")
    folder.mkdir(exist_ok=True)
    for name in BY_KIND[findings.kind]:
        try:
            sheet = draw(name, findings, None)
        except rampcap.InputError as error:
            logging.getLogger("rampcap").info("Left out, as %s", error)
        else:
            sheet.savefig(folder / f"{name}.{figure_format}", dpi=300, metadata=undated[figure_format])
