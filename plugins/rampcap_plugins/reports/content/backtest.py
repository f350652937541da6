"""The page of a backtest."""

import numpy as np

from rampcap_plugins.reports.content.clock import Clock
from rampcap_plugins.reports.exhibits import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    Exhibit,
    Page,
    Plot,
    Series,
    Style,
    Table,
    Text,
    from_zero,
    tabulate,
)
from rampcap_plugins.reports.findings import Findings, Row
from rampcap_plugins.reports.wording import counted, percent, whole

METHODS: dict[str, tuple[str, str, Style]] = {
    "": ("Calibrated figure", BLUE, "solid"),
    "historical_": ("From all earlier days", ORANGE, "dashed"),
    "enhanced_": ("Enhanced figure", GREEN, "solid"),
}
"""The name and look of each figure that is scored, by the prefix of its columns."""
VERDICTS = {
    "holds": ("holds", "That agrees with its claim, on enough days to have shown a doubled rate."),
    "inconclusive": ("is not proven", "The days are too few to tell that from twice the rate that it claims."),
    "missed too often": ("was missed too often", "Chance does not explain that: do not bid on it as it is."),
    "too cautious": ("is too cautious", "That is less often than it claims: more could have been offered."),
}


def page(findings: Findings) -> Page:
    calibrated, historical = findings.rows("coverage")[:2]
    verdict, meaning = VERDICTS[calibrated["verdict"]]
    dates = sorted(set(findings.columns("backtest_days")["date"]))
    worst = max(findings.rows("backtest"), key=lambda row: row["miss_share"])
    others = {row["method"]: row for row in reversed(findings.rows("coverage"))}
    subjects = {"enhanced": "The enhanced figure", "offers": "The offer for a block"}
    also = [(subject, others[method]) for method, subject in subjects.items() if method in others]
    faults = [
        f"{subject.lower()} was missed too often" for subject, row in also if row["verdict"] == "missed too often"
    ]
    return Page(
        subject=f"Backtest of the firm {findings.way} ramp",
        headline=f"The {findings.confidence} figure {'; '.join([verdict, *faults])}",
        answer=[
            f"From {dates[0]} to {dates[-1]}, each day's calibrated figure came from earlier days only. It was missed "
            f"on {whole(calibrated['misses'])} of {whole(calibrated['slot_days'])} slot-days, or "
            f"{percent(calibrated['miss_share'])}, where it claims {percent(1 - calibrated['confidence'])}. {meaning}",
            f"It offered {findings.mw(calibrated['mean_offer_mw'])} MW on average. The plain figure from all earlier "
            f"days offered {findings.mw(historical['mean_offer_mw'])} MW and was missed "
            f"{percent(historical['miss_share'])} of the time.",
            *(
                f"{subject} {VERDICTS[row['verdict']][0]}: it averaged {findings.mw(row['mean_offer_mw'])} MW and was "
                f"missed {percent(row['miss_share'])} of the time."
                for subject, row in also
            ),
        ],
        exhibits={
            "misses": misses_plot(findings),
            "coverage": _scores(findings, "coverage"),
            "slots": _scores(findings, "backtest"),
            "offers": _scores(findings, "backtest_offers"),
        },
        views={slot: _view(findings, slot) for slot in findings.slots},
        first_slot=worst["slot"],
    )


def misses_plot(findings: Findings) -> Plot:
    clock, table = Clock.of(findings), findings.columns("backtest")
    shares = {f"{prefix}miss_share": look for prefix, look in METHODS.items()}
    series = [clock.steps(*look, 100 * table[column]) for column, look in shares.items() if column in table]
    claimed = [100 * (1 - findings.confidences[0])] * 2
    return clock.plot("Days missed (%)", [*series, Series("Claimed", INK, "dotted", [0, len(clock.slots)], claimed)])


def _scores(findings: Findings, table: str) -> Table | None:
    return tabulate(
        findings.rows(table),
        {
            "Slot": lambda row: row.get("slot", ""),
            "Block": lambda row: row.get("block", ""),
            "Direction": lambda row: row.get("direction", ""),
            "Figure": lambda row: row.get("method", ""),
            "Confidence": lambda row: f"{100 * row['confidence']:g}%" if "confidence" in row else "",
            "Slot-days": lambda row: whole(row.get("slot_days")),
            "Days": lambda row: whole(row.get("days")),
            "Misses": lambda row: whole(row["misses"]),
            "Missed": lambda row: percent(row["miss_share"]),
            "Mean offer (MW)": lambda row: findings.mw(row["mean_offer_mw"]),
            "Pinball loss (MW)": lambda row: f"{row['pinball_loss_mw']:.{findings.digits + 2}f}",
            "p-value": lambda row: f"{row['p_value']:.3f}" if row["p_value"] >= 0.001 else "<0.001",
            "Verdict": lambda row: row["verdict"],
            "Historical: missed": lambda row: percent(row.get("historical_miss_share")),
            "Historical: offer (MW)": lambda row: findings.mw(row.get("historical_mean_offer_mw")),
            "Enhanced: missed": lambda row: percent(row.get("enhanced_miss_share")),
            "Enhanced: offer (MW)": lambda row: findings.mw(row.get("enhanced_mean_offer_mw")),
        },
    )


def day_by_day_plots(findings: Findings, slot: str) -> tuple[Plot, Plot]:
    """What happened beside what was offered, and the misses so far beside those that the figure claims."""
    table = findings.columns("backtest_days", slot)
    days = {name: cells[np.isclose(table["confidence"], findings.confidences[0])] for name, cells in table.items()}
    actual_mw, missed, x = days["actual_mw"], days["missed"], np.arange(len(days["date"]))
    ramps = [Series("What happened", GREY, "dots", x, actual_mw)]
    plain = [(prefix, METHODS[prefix]) for prefix in ("historical_", "")]
    ramps += [Series(*look, x, days[f"{prefix}offer_mw"]) for prefix, look in plain]
    ramps.append(Series("Calibrated figure missed", VERMILION, "crosses", x[missed], actual_mw[missed]))
    counts = [Series("", colour, style, x, np.cumsum(days[f"{prefix}missed"])) for prefix, (_, colour, style) in plain]
    claimed = np.array([0, len(x)]) * (1 - findings.confidences[0])
    counts.append(Series("Claimed", INK, "dotted", [-1, len(x) - 1], claimed))
    names = [(float(place), days["date"][place]) for place in x[:: len(x) // 25 + 1]]
    return (
        Plot("Date", f"{findings.way.capitalize()} ramp (MW)", ramps, (-1, len(x)), from_zero(ramps), names),
        Plot("Date", "Misses so far (days)", counts, (-1, len(x)), from_zero(counts), names, height=190),
    )


def _view(findings: Findings, slot: str) -> dict[str, Exhibit | None]:
    row: Row = findings.rows("backtest", slot)[0]
    days, counts = day_by_day_plots(findings, slot)
    text = (
        f"At {slot} the calibrated figure was missed on {whole(row['misses'])} of {counted(int(row['days']), 'day')}, "
        f"or {percent(row['miss_share'])}, and offered {findings.mw(row['mean_offer_mw'])} MW on average."
    )
    return {"reading": Text([text]), "days": days, "counts": counts}
