"""Which sources drive a slot's ramp."""

from collections.abc import Callable

from rampcap_plugins.reports.exhibits import Bar, Bars
from rampcap_plugins.reports.findings import Findings, Row, known
from rampcap_plugins.reports.wording import counted, kind_in_words, listed, percent

FEWEST_SHOWN = 12
INDICES = {
    "first": "First-order Sobol' index",
    "total": "Total index",
    "shapley": "Shapley share",
    "gain_mw": "Gain in the firm ramp",
}


def _unit(findings: Findings, column: str) -> tuple[float, Callable[[float], str], str]:
    """The scale of a column's bars, how a value is worded, and the unit on the axis."""
    if column.endswith("_mw"):
        return 1, lambda value: f"{findings.mw(value)} MW", "MW"
    return 100, percent, "% of variance"


def _indices(findings: Findings) -> list[str]:
    """The sensitivity method's own columns."""
    columns = findings.columns("sensitivity")
    return [name for name in columns if f"{name}_low" in columns]


def _ranked(findings: Findings, slot: str) -> list[Row]:
    indices = _indices(findings)
    return sorted(findings.rows("sensitivity", slot), key=lambda row: (not row["dominant"], -row[indices[0]]))


def dominant_sources(findings: Findings, slot: str) -> list[str]:
    return [row["source"] for row in _ranked(findings, slot) if row["dominant"]]


def held_down_by(findings: Findings, slot: str) -> list[str]:
    """The dominant causes that are no injection, with their state in the scenario that sets the figure.

    A share of the variance does not tell that much: a rare failure can dominate it and yet lie beyond the confidence.
    """
    inputs, failing, found = {row["source"]: row for row in findings.rows("inputs", slot)}, [], []
    for row in _ranked(findings, slot):
        if row["dominant"] and known(value := row.get("deciding")):
            if row["kind"] == "availability" and value == 0:
                failing.append(row["source"].removesuffix(" availability"))
            elif row["kind"] == "pcc-voltage":
                found.append(
                    f"The upstream voltage holds the figure down: it is {value:.3f} pu in the scenario that sets the "
                    f"figure, and {inputs[row['source']]['mean_input']:.3f} pu on average."
                )
    if failing:
        who = "An unreliable unit holds" if len(failing) == 1 else "Unreliable units hold"
        found.append(f"{who} the figure down: it is set by a call that goes unanswered by {listed(failing)}.")
    return found


def _bars(findings: Findings, rows: list[Row]) -> Bars | None:
    if not rows:
        return None
    first, *others = _indices(findings)
    scale, worded, unit = _unit(findings, first)
    others = [name for name in others if _unit(findings, name)[2] == unit]
    bars = [
        Bar(
            row["source"],
            scale * row[first],
            worded(row[first]),
            row["dominant"],
            scale * row[f"{first}_low"],
            scale * row[f"{first}_high"],
            scale * row[others[-1]] if others else None,
        )
        for row in rows
    ]
    legend = {"strong": "Dominant", "weak": "Other", "interval": "90% interval"}
    if others:
        legend["second"] = INDICES.get(others[-1], others[-1])
    return Bars(f"{INDICES.get(first, first)} ({unit})", bars, legend)


def all_source_bars(findings: Findings, slot: str) -> Bars | None:
    """In the study's order, so that slots can stand side by side."""
    return _bars(findings, findings.rows("sensitivity", slot))


def _split(findings: Findings, slot: str) -> tuple[list[Row], list[Row]]:
    """The dominant sources with the next largest of either sign, and the rest."""
    ranked, indices = _ranked(findings, slot), _indices(findings)
    count = max(FEWEST_SHOWN, sum(row["dominant"] for row in ranked))
    by_size = sorted(ranked, key=lambda row: (not row["dominant"], -abs(row[indices[0]])))
    shown = {row["source"] for row in by_size[:count]}
    return [row for row in ranked if row["source"] in shown], by_size[count:]


def leading_source_bars(findings: Findings, slot: str) -> Bars | None:
    return _bars(findings, _split(findings, slot)[0])


def kind_bars(findings: Findings, slot: str) -> Bars | None:
    rows = findings.rows("sensitivity_by_kind", slot)
    if not 1 < len(rows) < len(findings.rows("sensitivity", slot)):
        return None
    first = _indices(findings)[0]
    scale, worded, unit = _unit(findings, first)
    bars = [Bar(kind_in_words(row["kind"]), scale * row[first], worded(row[first]), strong=False) for row in rows]
    return Bars(f"Summed by kind ({unit})", sorted(bars, key=lambda bar: -bar.value))


def _gains_in_words(findings: Findings, dominant: list[Row], column: str, hidden: int) -> str:
    if not dominant:
        return "Holding any one source at its mean would not raise the firm ramp in this slot."
    gains = listed([f"{findings.mw(row[column])} MW for {row['source']}" for row in dominant], 4)
    text = f"With one source held at its mean, the firm ramp would rise by {gains}. Such gains do not add up."
    return f"{text} Not drawn: {counted(hidden, 'source')}." if hidden else text


def drivers_in_words(findings: Findings, slot: str) -> str:
    if not findings.has("inputs"):
        return "The study has no uncertain sources, so the ramp is the same in every scenario."
    shown, rest = _split(findings, slot)
    if not shown:
        return "The study's sensitivity method does not rank the sources."
    first, dominant = _indices(findings)[0], [row for row in shown if row["dominant"]]
    if first.endswith("_mw"):
        return _gains_in_words(findings, dominant, first, len(rest))
    if not dominant:
        return "No source moves the ramp in this slot."
    names, share = listed([row["source"] for row in dominant]), percent(sum(row[first] for row in dominant))
    text = f"Of the ramp's variance, {share} comes from {names}."
    if any(known(row[first]) and row[first] <= -0.0005 for row in shown):
        text += " A source with a negative share offsets the others: holding it steady would add variance."
    if rest:
        text += f" Not drawn: {counted(len(rest), 'source')}, summing to {percent(sum(row[first] for row in rest))}."
    return text
