"""Drawing exhibits on matplotlib's axes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from rampcap_plugins.reports.exhibits import INK, PALE, SKY, Bars, Plot
from rampcap_plugins.reports.figures.sheet import POINTS
from rampcap_plugins.reports.wording import shortened

Keys = dict[str, Artist]
"""A legend's entries, by their text."""

STROKES: dict[str, dict[str, Any]] = {
    "solid": {"linewidth": 1.4},
    "dashed": {"linewidth": 1.4, "linestyle": (0, (3.5, 1.2))},
    "dotted": {"linewidth": 1.0, "linestyle": (0, (1, 1.4))},
    "thin": {"linewidth": 0.6},
    "dots": {"linestyle": "none", "marker": "o", "markersize": 2.5, "markeredgewidth": 0, "alpha": 0.7},
    "crosses": {"linestyle": "none", "marker": "x", "markersize": 3.5, "markeredgewidth": 0.9},
}
DIAMOND: dict[str, Any] = {
    "linestyle": "none",
    "marker": "D",
    "markersize": 2.4,
    "color": INK,
    "mfc": "white",
    "mew": 0.5,
}


def _frame(axes: Axes, grid: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_linewidth(0.6)
    axes.tick_params(labelsize=POINTS - 1, width=0.6, length=2.5)
    axes.grid(axis=grid, color="#e9edf0", linewidth=0.6)
    axes.set_axisbelow(True)


def draw_plot(axes: Axes, plot: Plot, most_ticks: int = 12) -> Keys:
    keys: Keys = {}
    for series in plot.series:
        if series.style == "band":
            keys[series.label] = axes.fill_between(series.x, series.low, series.y, color=series.colour, alpha=0.2, lw=0)
        else:
            keys[series.label] = axes.plot(series.x, series.y, color=series.colour, **STROKES[series.style])[0]
    _frame(axes, "y")
    axes.set(xlim=plot.x_range, ylim=plot.y_range)
    axes.set_xlabel(plot.x_label, fontsize=POINTS)
    axes.set_ylabel(plot.y_label, fontsize=POINTS)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(useOffset=False, style="plain")
    if plot.x_names:
        places, names = zip(*plot.x_names[:: math.ceil(len(plot.x_names) / most_ticks)], strict=True)
        axes.set_xticks(places, names)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return {text: key for text, key in keys.items() if text}


def draw_bars(axes: Axes, exhibit: Bars) -> Keys:
    y = np.arange(len(exhibit.bars))
    value, low, high, second = np.array([(b.value, b.low, b.high, b.second) for b in exhibit.bars], dtype=float).T
    strong = np.array([bar.strong for bar in exhibit.bars])
    axes.barh(y[strong], value[strong], 0.7, color=SKY, edgecolor=INK, linewidth=0.5)
    axes.barh(y[~strong], value[~strong], 0.7, color=PALE, linewidth=0)
    axes.hlines(y, low, high, color=INK, linewidth=0.7)
    axes.plot(second, y, **DIAMOND)
    axes.axvline(0, color=INK, linewidth=0.6)
    _frame(axes, "x")
    axes.spines["left"].set_visible(False)
    axes.set_yticks(y, [shortened(bar.name, 20) for bar in exhibit.bars])
    axes.tick_params(axis="y", length=0)
    axes.set_ylim(len(y) - 0.4, -0.6)
    axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    looks: Keys = {
        "strong": Patch(facecolor=SKY, edgecolor=INK, linewidth=0.5),
        "weak": Patch(facecolor=PALE),
        "interval": Line2D([], [], color=INK, linewidth=0.7),
        "second": Line2D([], [], **DIAMOND),
    }
    return {text: looks[part] for part, text in exhibit.legend.items()}


def add_legend(figure: Figure, keys: Mapping[str, Artist]) -> None:
    """Above the panels, in as many columns as fit."""
    if keys:
        texts = [shortened(text, 60) for text in keys]
        widths = sorted((0.5 + 0.056 * len(text) for text in texts), reverse=True)
        columns = max(int(np.searchsorted(np.cumsum(widths), figure.get_figwidth())), 1)
        legend = figure.legend(
            list(keys.values()),
            [" "] * len(keys),  # matplotlib would drop a name that starts with an underscore
            loc="outside upper center",
            ncols=math.ceil(len(keys) / math.ceil(len(keys) / columns)),
            fontsize=POINTS - 1,
            frameon=False,
            columnspacing=1.3,
        )
        for shown, text in zip(legend.get_texts(), texts, strict=True):
            shown.set_text(text)
