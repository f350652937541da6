"""Numbers, lists and limits in words."""

from collections.abc import Sequence
from typing import Any

from rampcap_plugins.reports.findings import MISSING, Row, known

LIMITS = {
    "vmax": "upper voltage at {}",
    "vmin": "lower voltage at {}",
    "thermal": "rating of {}",
    "generator_p": "all units at their limit, {} last",
    "generator_q": "reactive limit of {}",
    "nose": "export stops changing",
    "infeasible": "no feasible state",
    "failed": "solve failed",
}
KINDS = {
    "pv": "PV",
    "pvwatts": "Tilted PV",
    "ev": "EV charging",
    "flexible_load": "Flexible load",
    "generation": "Other generation",
    "load-scale": "Load",
    "pcc-voltage": "Upstream voltage",
    "availability": "Units that fail",
    "profiles": "The file's profiles",
}


def percent(share: Any) -> str:
    """Only nothing reads 0%, and only everything 100%."""
    if not known(share):
        return MISSING
    if 1e-9 < share < 0.0005:
        return "<0.1%"
    if 0.9995 <= share < 1 - 1e-9:
        return ">99.9%"
    return f"{100 * share:z.1f}".removesuffix(".0").replace("-", "−") + "%"


def whole(number: Any) -> str:
    return f"{number:,.0f}" if known(number) else MISSING


def plain(cell: Any) -> str:
    """A cell of any type."""
    if isinstance(cell, float):
        return f"{cell:.10g}" if known(cell) else MISSING
    return str(cell)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    shown = [*names[: most - 1], f"{len(names) - most + 1} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def shortened(name: str, most: int) -> str:
    """It keeps both ends, since names often differ only in a closing number."""
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most - 6]}…{name[-5:]}"


def limit_in_words(row: Row) -> str:
    if row["limit"] == "generator_p" and not row["element"]:
        return "no unit can move"
    return LIMITS.get(row["limit"], f"{row['limit']} {{}}").format(row["element"]).strip()


def kind_in_words(kind: str) -> str:
    return KINDS.get(kind, kind[:1].upper() + kind[1:])
