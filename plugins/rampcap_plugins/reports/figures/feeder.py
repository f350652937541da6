"""Drawing the microgrid's diagram on matplotlib's axes."""

import math

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Polygon
from matplotlib.path import Path

from rampcap_plugins.reports.exhibits import GREY, INK, PALE, VERMILION, Marks
from rampcap_plugins.reports.feeder.diagram import Diagram
from rampcap_plugins.reports.figures.panels import Keys
from rampcap_plugins.reports.figures.sheet import PAGE_INCHES


def draw_diagram(axes: Axes, diagram: Diagram, marks: Marks) -> Keys:
    """For axes as wide as the page."""
    point = 72 * PAGE_INCHES / diagram.width  # of one of the diagram's pixels
    axes.set(xlim=(0, diagram.width), ylim=(diagram.height, 0), aspect="equal")
    axes.set_axis_off()
    for paths, colour, width in (
        (diagram.ties, PALE, 1.0),
        ([(device.bus, device.at) for device in diagram.devices], GREY, 0.8),
        (diagram.wires, GREY, max(diagram.radius / 2, 0.6)),
    ):
        axes.add_collection(LineCollection(list(paths), colors=colour, linewidths=width * point, zorder=1))
    axes.plot(*zip(*diagram.dots, strict=True), "o", color=INK, markersize=2 * diagram.radius * point, mew=0)
    keys: Keys = {}
    for device in diagram.devices:
        (x, y), symbol = device.at, device.symbol
        axes.add_patch(Polygon([(x + dx, y + dy) for dx, dy in symbol.outline], color=symbol.colour, lw=0, zorder=3))
        side, weight = "left" if device.side > 0 else "right", "bold" if device.name in marks.strong else "normal"
        axes.text(x + 9 * device.side, y, device.text, size=11 * point, ha=side, va="center", weight=weight)
        outline = Path([(dx, -dy) for dx, dy in (*symbol.outline, symbol.outline[0])], closed=True)
        keys[symbol.meaning] = Line2D([], [], linestyle="none", marker=outline, color=symbol.colour, ms=7, mew=0)
    if diagram.transformers:
        places, size = zip(*diagram.transformers, strict=True), 2 * (diagram.radius + 1) * point
        keys["transformer or impedance"] = axes.plot(*places, "o", color=INK, mfc="white", ms=size, mew=0.5)[0]
    if diagram.ties:
        keys["branch that closes a loop"] = Line2D([], [], color=PALE, linewidth=0.8)
    for (x, y), text in diagram.numbers:
        axes.text(x, y, text, size=10 * point, color=GREY, va="center")
    for (x, y), text in diagram.grids:
        axes.plot(x, y, "s", color=INK, markersize=12 * point, mew=0)
        axes.text(x - 10, y, text, size=11 * point, ha="right", va="center", weight="bold")
    for mark in marks.marks:
        axes.add_patch(Circle(mark.at, 10 + 16 * math.sqrt(mark.weight), color=VERMILION, alpha=0.22, lw=0, zorder=0))
        if mark.path:
            axes.plot(*zip(*mark.path, strict=True), color=VERMILION, linewidth=7 * point, alpha=0.6)
        axes.add_patch(Circle(mark.tag_at, 8, facecolor=VERMILION, edgecolor="white", lw=0.5, zorder=4))
        axes.text(
            *mark.tag_at, mark.tag, size=11 * point, color="white", weight="bold", ha="center", va="center", zorder=5
        )
    return keys
