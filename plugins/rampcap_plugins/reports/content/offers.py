"""Offers: what to bid, what limits it, and how such bids have fared."""

from rampcap_plugins.reports.exhibits import Table, tabulate
from rampcap_plugins.reports.findings import Findings, Row, known
from rampcap_plugins.reports.wording import limit_in_words, percent, plain, whole


def shared_baseline(findings: Findings) -> str:
    """What all offers are measured from. Empty where they differ in that."""
    baselines = set(findings.columns("offers").get("baseline", ()))
    return baselines.pop() if len(baselines) == 1 else ""


def bids_table(findings: Findings) -> Table | None:
    def missed(row: Row) -> str:
        days = row.get("backtest_days")
        return f"{percent(row['backtest_miss_share'])} of {whole(days)} days" if known(days) else ""

    return tabulate(
        findings.rows("offers"),
        {
            "Block": _block,
            "Direction": lambda row: row["direction"],
            # An offer is a multiple of the bid step, which rounding could push up.
            "Offer (MW)": lambda row: plain(row["offer_mw"]),
            "Limited by": lambda row: limit_in_words(row) if "limit" in row else "",
            "Lost to movement (MW)": lambda row: findings.mw(row.get("movement_mw")),
            "Such a bid was missed on": missed,
        },
    )


def grounds_table(findings: Findings) -> Table | None:
    def unenhanced(row: Row) -> str:
        figure = findings.mw(row["unenhanced_rsc_mw"])
        return "" if figure == findings.mw(row["rsc_mw"]) else figure

    return tabulate(
        findings.rows("offers"),
        {
            "Block": _block,
            "Direction": lambda row: row["direction"],
            "Firm ramp (MW)": lambda row: findings.mw(row["rsc_mw"]),
            "90% interval (MW)": lambda row: findings.span(row["rsc_low_mw"], row["rsc_high_mw"]),
            "Without enhancement, if different (MW)": unenhanced,
            "Measured from": lambda row: "" if shared_baseline(findings) else plain(row["baseline"]),
            "Mean baseline export (MW)": lambda row: findings.mw(row["baseline_export_mw"]),
            "Days": lambda row: whole(row["days"]),
        },
    )


def _block(row: Row) -> str:
    return f"{row['block']}–{row['end']}"
