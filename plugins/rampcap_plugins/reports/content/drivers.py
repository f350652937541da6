"""Which sources drive a slot's ramp."""

from rampcap_plugins.reports.exhibits import Bar, Bars
from rampcap_plugins.reports.findings import Findings, Row, known
from rampcap_plugins.reports.wording import counted, kind_in_words, listed, percent

FEWEST_SHOWN = 12
INDICES = {"first": "First-order Sobol' index", "total": "Total index", "shapley": "Shapley share"}


def _indices(findings: Findings) -> list[str]:
    """The sensitivity method's own columns."""
    columns = findings.columns("sensitivity")
    return [name for name in columns if f"{name}_low" in columns]


def _ranked(findings: Findings, slot: str) -> list[Row]:
    indices = _indices(findings)
    return sorted(findings.rows("sensitivity", slot), key=lambda row: (not row["dominant"], -row[indices[0]]))


def dominant_sources(findings: Findings, slot: str) -> list[str]:
    return [row["source"] for row in _ranked(findings, slot) if row["dominant"]]


def _bars(findings: Findings, rows: list[Row]) -> Bars | None:
    if not rows:
        return None
    first, *others = _indices(findings)
    bars = [
        Bar(
            row["source"],
            100 * row[first],
            percent(row[first]),
            row["dominant"],
            100 * row[f"{first}_low"],
            100 * row[f"{first}_high"],
            100 * row[others[-1]] if others else None,
        )
        for row in rows
    ]
    legend = {"strong": "Dominant", "weak": "Other", "interval": "90% interval"}
    if others:
        legend["second"] = INDICES.get(others[-1], others[-1])
    return Bars(f"{INDICES.get(first, first)} (% of variance)", bars, legend)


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
    if not 1 < len(rows) < len(findings.study["source"]):
        return None
    first = _indices(findings)[0]
    bars = [Bar(kind_in_words(row["kind"]), 100 * row[first], percent(row[first]), strong=False) for row in rows]
    return Bars("Summed by kind (% of variance)", sorted(bars, key=lambda bar: -bar.value))


def drivers_in_words(findings: Findings, slot: str) -> str:
    if not findings.study["source"]:
        return "The study has no uncertain sources, so the ramp is the same in every scenario."
    shown, rest = _split(findings, slot)
    if not shown:
        return "The study's sensitivity method does not rank the sources."
    first, dominant = _indices(findings)[0], [row for row in shown if row["dominant"]]
    if not dominant:
        return "No source moves the ramp in this slot."
    names, share = listed([row["source"] for row in dominant]), percent(sum(row[first] for row in dominant))
    text = f"{names} {'account' if len(dominant) > 1 else 'accounts'} for {share} of the ramp's variance."
    if any(known(row[first]) and row[first] <= -0.0005 for row in shown):
        text += " A source with a negative share offsets the others: holding it steady would add variance."
    if rest:
        text += f" Not drawn: {counted(len(rest), 'source')}, summing to {percent(sum(row[first] for row in rest))}."
    return text
