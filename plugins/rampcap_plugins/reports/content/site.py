"""The page of a search for a new battery's bus."""

from collections.abc import Callable

from rampcap_plugins.reports.exhibits import LOOKS, Bar, Bars, Mark, Marks, Page, Plot, Series, from_zero, tabulate
from rampcap_plugins.reports.feeder.diagram import Diagram, draw_up, next_mark
from rampcap_plugins.reports.findings import MISSING, Findings, Row, known
from rampcap_plugins.reports.wording import counted, plain

MOST_BARS, MOST_MARKS = 12, 5


def page(findings: Findings) -> Page:
    sites, battery, diagram = findings.rows("sites"), findings.record["site"], draw_up(findings)
    best, mw, (ramp, export) = sites[0], findings.mw, size_plots(findings)
    size = f"{battery['power_mw']:g} MW and {battery['energy_mwh']:g} MWh"
    gains = best["gain_mw"] >= 0.5 * 10**-findings.digits
    answer = [
        f"A new battery of {size} was tried at each bus below. At {_bus(best)} it changes the firm ramp by "
        f"{mw(best['gain_mw'], '+')} MW, to {mw(best['rsc_mw'])} MW, and the firm total export by "
        f"{mw(best['export_gain_mw'], '+')} MW, to {mw(best['firm_export_mw'])} MW. Figures are means over the slots, "
        f"at {findings.confidence} confidence, and have no interval: run the study with the battery before bidding."
    ]
    if gains and (tied := [row for row in sites[1:] if row["gain_mw"] >= 0.98 * best["gain_mw"]]):
        answer.append(f"The choice is close: the gain at {counted(len(tied), 'other bus')} is within 2% of the best.")
    marks = site_marks(findings, diagram)
    tags = {row["bus"]: mark.tag for row, mark in zip(sites, marks.marks, strict=False)}
    figures = _figure_columns(findings)
    sizes = {
        "Bus": lambda row: plain(row["bus"]),
        "Power (MW)": lambda row: f"{row['power_mw']:g}",
        "Energy (MWh)": lambda row: f"{row['energy_mwh']:g}",
        **figures,
        "Gain per added MW": lambda row: f"{row['marginal_gain']:z.2f}" if known(row["marginal_gain"]) else MISSING,
    }
    ranks = {
        "Rank": lambda row: plain(row["rank"]),
        "Bus": lambda row: plain(row["bus"]),
        "Mark": lambda row: tags.get(row["bus"], ""),
    }
    return Page(
        subject="Where to put a new battery",
        headline=f"A battery at {_bus(best)} adds {mw(best['gain_mw'])} MW of firm {findings.way} ramp"
        if gains
        else f"At no bus does this battery add firm {findings.way} ramp",
        answer=answer,
        exhibits={
            "best": _best_bars(findings),
            "marks": marks,
            "ramp": ramp,
            "export": export,
            "sites": tabulate(sites, ranks | figures),
            "sizes": tabulate(findings.rows("sizes"), sizes),
        },
        extras={"diagram": diagram, "upward": findings.upward},
    )


def _bus(row: Row) -> str:
    return f"bus {plain(row['bus'])}"


def _figure_columns(findings: Findings) -> dict[str, Callable[[Row], str]]:
    return {
        "Firm ramp (MW)": lambda row: findings.mw(row["rsc_mw"]),
        "Gain (MW)": lambda row: findings.mw(row["gain_mw"], "+"),
        "Firm export (MW)": lambda row: findings.mw(row["firm_export_mw"]),
        "Change in export (MW)": lambda row: findings.mw(row["export_gain_mw"], "+"),
    }


def _best_bars(findings: Findings) -> Bars:
    bars = [
        Bar(_bus(row), row["gain_mw"], findings.mw(row["gain_mw"], "+"), strong=True, second=row["export_gain_mw"])
        for row in findings.rows("sites")[:MOST_BARS]
    ]
    return Bars("Change from today (MW)", bars, {"strong": "Firm ramp", "second": "Firm total export"})


def site_marks(findings: Findings, diagram: Diagram) -> Marks:
    best = [row for row in findings.rows("sites")[:MOST_MARKS] if row["gain_mw"] > 0]
    marks: list[Mark] = []
    for row in best:
        marks.append(next_mark(marks, diagram.nodes[int(row["node"])], row["gain_mw"] / best[0]["gain_mw"]))
    return Marks(marks)


def size_plots(findings: Findings) -> tuple[Plot, Plot]:
    """The firm ramp and the firm total export against the battery's power."""
    sizes = findings.columns("sizes")

    def plot(column: str, y_label: str, height: int, *, named: bool) -> Plot:
        series = []
        for bus, (colour, style) in zip(dict.fromkeys(sizes["bus"]), LOOKS, strict=False):
            x, y = (sizes[name][sizes["bus"] == bus] for name in ("power_mw", column))
            series += [Series(f"Bus {bus:.0f}" * named, colour, style, x, y), Series("", colour, "dots", x, y)]
        x_range = (0, 1.03 * float(sizes["power_mw"].max()))
        return Plot("Power of the new battery (MW)", y_label, series, x_range, from_zero(series), height=height)

    ramp = plot("rsc_mw", f"Firm {findings.way} ramp (MW)", 220, named=True)
    return ramp, plot("firm_export_mw", "Firm total export (MW)", 180, named=False)
