"""The microgrid's diagram, in pixels from the top left."""

import math
import string
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from rampcap_plugins.reports.exhibits import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, Mark
from rampcap_plugins.reports.feeder.labels import Point, Room, text_width
from rampcap_plugins.reports.feeder.layout import Layout, lay_out
from rampcap_plugins.reports.findings import Findings, Row, known
from rampcap_plugins.reports.wording import kind_in_words, shortened

WIDTH, MARGIN = 960, 56
MOST_HEIGHT = 640
MOST_PITCH = 84


def _polygon(*radii: float, turn: float = 0.0) -> list[Point]:
    angles = 2 * math.pi * (np.arange(len(radii)) / len(radii) + turn)
    return [(round(r * math.sin(a), 1), round(-r * math.cos(a), 1)) for r, a in zip(radii, angles, strict=True)]


@attrs.frozen
class Symbol:
    """Kinds differ in shape as well as in colour."""

    meaning: str
    colour: str
    outline: Sequence[Point]


SYMBOLS = {
    "pv": (ORANGE, _polygon(*[7, 4] * 8)),
    "wind": (SKY, _polygon(7, 7, 7)),
    "ev": (PURPLE, _polygon(7, 7, 7, turn=0.5)),
    "load": (GREY, _polygon(7, 7, 7, turn=0.25)),
    "generation": (BLUE, _polygon(7, 7, 7, turn=0.75)),
    "generator": (INK, _polygon(*[5.5] * 16)),
    "battery": (GREEN, [(-6.5, -4.0), (6.5, -4.0), (6.5, 4.0), (-6.5, 4.0)]),
    "flexible_load": (BLUE, _polygon(*[7, 3] * 4)),
}
OTHER_SOURCE = Symbol("Other source", GREY, _polygon(6, 6, 6, 6))


@attrs.frozen
class Device:
    """`side` is where its `text` stands: 1 right of the symbol, −1 left."""

    name: str
    text: str
    symbol: Symbol
    bus: Point
    at: Point
    side: int


@attrs.frozen(kw_only=True)
class Diagram:
    """What is to be drawn.

    Attributes:
        wires: The paths of the spanning tree's branches; `ties` are those that close a loop.
        numbers: The buses' numbers, where there is room for them.
        grids: The external grids, by the word that they are marked with.
        unplaced: Devices that have no one bus.
        nodes: The place of each node; `buses` and `branches` go by the names that limits use.
    """

    width: float
    height: float
    radius: float
    wires: Sequence[Sequence[Point]]
    ties: Sequence[Sequence[Point]]
    transformers: Sequence[Point]
    numbers: Sequence[tuple[Point, str]]
    grids: Sequence[tuple[Point, str]]
    devices: Sequence[Device]
    unplaced: Sequence[str]
    nodes: Sequence[Point]
    buses: Mapping[str, Point]
    branches: Mapping[str, Sequence[Point]]

    @property
    def symbols(self) -> list[Symbol]:
        return list({device.symbol.meaning: device.symbol for device in self.devices}.values())

    def place_of(self, limit: str, element: str) -> tuple[Point, Sequence[Point]] | None:
        """Where a limit binds, and for a branch its path."""
        if limit == "thermal":
            return (_middle(self.branches[element]), self.branches[element]) if element in self.branches else None
        if limit in ("vmax", "vmin"):
            return (self.buses[element], ()) if element in self.buses else None
        return next(((device.bus, ()) for device in self.devices if device.name == element), None)


def next_mark(earlier: Sequence[Mark], at: Point, weight: float, path: Sequence[Point] = ()) -> Mark:
    """Marks are lettered in turn. A letter steps aside from earlier ones, so that close marks can all be read."""
    tag_at = at
    while any(math.dist(tag_at, mark.tag_at) < 14 for mark in earlier):
        tag_at = (tag_at[0] + 3, tag_at[1])
    return Mark(string.ascii_uppercase[len(earlier)], tag_at, at, weight, path)


def draw_up(findings: Findings) -> Diagram:
    buses, branches, devices = (findings.rows(name) for name in ("buses", "branches", "devices"))
    ends = [(int(row["from_node"]), int(row["to_node"])) for row in branches]
    layout = lay_out(len(buses), ends, next(int(row["node"]) for row in buses if row["role"] == "pcc"))
    columns, rows = int(layout.column.max()), int(layout.row.max())
    across, down = (
        min((WIDTH - 2 * MARGIN) / max(columns, 1), 2 * MOST_PITCH),
        min(MOST_HEIGHT / max(rows, 1), MOST_PITCH),
    )
    left, height = (WIDTH - across * columns) / 2, round(2 * MARGIN + down * rows)
    x, y = (left + across * layout.column).round(1).tolist(), (MARGIN + down * layout.row).round(1).tolist()
    nodes: list[Point] = list(zip(x, y, strict=True))
    paths, in_tree = _routes(ends, layout, nodes)
    real = {row["label"]: nodes[int(row["node"])] for row in buses if row["role"] != "internal"}
    numbers = [((x + 5, y + 12), label.removeprefix("bus ")) for label, (x, y) in real.items()]
    if down < 20 or across < 8 + max(text_width(text) for _, text in numbers):
        numbers = []
    words = {"pcc": "PCC", "external": "Grid"}
    grids = [(nodes[int(row["node"])], words[row["role"]]) for row in buses if row["role"] in words]

    room = Room(WIDTH, height)
    for path in paths:
        room.add_wire(path)
    for (x, y), text in numbers:
        room.reserve(x - 9, y - 17, x + text_width(text), y + 5)
    for (x, y), _ in grids:
        room.reserve(x - 40, y - 8, x + 8, y + 8)
    return Diagram(
        width=WIDTH,
        height=height,
        radius=round(float(np.clip(min(across, down) / 4, 0.8, 3.5)), 1),
        wires=[path for path, own in zip(paths, in_tree, strict=True) if own],
        ties=[path for path, own in zip(paths, in_tree, strict=True) if not own],
        transformers=[_middle(path) for path, row in zip(paths, branches, strict=True) if not row["line"]],
        numbers=numbers,
        grids=grids,
        devices=[_device(row, nodes[int(row["node"])], room) for row in devices if known(row["node"])],
        unplaced=[row["name"] for row in devices if not known(row["node"])],
        nodes=nodes,
        buses=real,
        branches={row["label"]: path for row, path in zip(branches, paths, strict=True)},
    )


def _routes(ends: list[tuple[int, int]], layout: Layout, nodes: list[Point]) -> tuple[list[list[Point]], list[bool]]:
    """Each branch's path, and whether it is in the spanning tree. Those that are not are bowed, to hide no other."""
    paths, in_tree, reached = [], [], set()
    for one, other in ends:
        parent, child = (one, other) if layout.parent[other] == one else (other, one)
        (x0, y0), (x1, y1) = nodes[parent], nodes[child]
        in_tree.append(bool(layout.parent[child] == parent and child not in reached))
        if in_tree[-1]:
            reached.add(child)
            paths.append(list(dict.fromkeys([(x0, y0), (x0, y1), (x1, y1)])))
        else:
            bow = min(0.6, 90 / max(math.hypot(x1 - x0, y1 - y0), 1))
            along = [(step / 8, bow * step / 8 * (1 - step / 8)) for step in range(9)]
            bent = [(x0 + t * (x1 - x0) + off * (y1 - y0), y0 + t * (y1 - y0) - off * (x1 - x0)) for t, off in along]
            paths.append([(round(x, 1), round(y, 1)) for x, y in bent])
    return paths, in_tree


def _middle(path: Sequence[Point]) -> Point:
    """For a tree's branch, of the last stretch: siblings share the riser before it."""
    if len(path) > 3 or len(path) == 1:
        return path[len(path) // 2]
    return round((path[-2][0] + path[-1][0]) / 2, 1), round((path[-2][1] + path[-1][1]) / 2, 1)


def _device(row: Row, bus: Point, room: Room) -> Device:
    symbol = Symbol(kind_in_words(row["kind"]), *SYMBOLS[row["kind"]]) if row["kind"] in SYMBOLS else OTHER_SOURCE
    for text in (shortened(row["name"], 18), ""):
        if spot := room.place(bus, text):
            return Device(row["name"], text, symbol, bus, *spot)
    return Device(row["name"], "", symbol, bus, bus, 1)
