"""The microgrid's diagram, in pixels from the top left."""

import math
import string
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from rampcap import FloatArray
from rampcap_plugins.reports.exhibits import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, Mark
from rampcap_plugins.reports.feeder.coordinates import to_scale
from rampcap_plugins.reports.feeder.labels import Point, Room, text_width
from rampcap_plugins.reports.feeder.layout import Layout, lay_out
from rampcap_plugins.reports.findings import Findings, Row, known
from rampcap_plugins.reports.wording import kind_in_words, shortened

WIDTH, MARGIN = 960, 56
MOST_HEIGHT = 640
MOST_PITCH = 84
MOST_NAMES = 150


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
SYMBOLS["pvwatts"] = SYMBOLS["pv"]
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
        dots: One for each bus.
        mapped: Whether the buses stand at the file's coordinates.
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
    dots: Sequence[Point]
    buses: Mapping[str, Point]
    branches: Mapping[str, Sequence[Point]]
    mapped: bool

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
    """The phases of a bus share one point, and those of a line or transformer one path."""
    buses, branches, devices = (findings.rows(name) for name in ("buses", "branches", "devices"))
    names = [str(row.get("bus", row["label"].removeprefix("bus "))) for row in buses]
    first: dict[object, int] = {}
    point_of = [first.setdefault(row.get("bus", row["node"]), len(first)) for row in buses]
    all_ends = [(point_of[int(row["from_node"])], point_of[int(row["to_node"])]) for row in branches]
    keys = [frozenset(pair) if "bus" in buses[0] else number for number, pair in enumerate(all_ends)]
    ends = dict(zip(keys, all_ends, strict=True))
    pcc = next(point_of[int(row["node"])] for row in buses if row["role"] == "pcc")
    layout = lay_out(len(first), list(ends.values()), pcc)
    given = np.full((len(first), 2), np.nan)
    given[point_of] = [(row.get("x", np.nan), row.get("y", np.nan)) for row in buses]
    mapped = to_scale(given, layout, WIDTH - 2 * MARGIN, MOST_HEIGHT)
    places, across, down = _by_connection(layout) if mapped is None else (mapped, _pitch(mapped), _pitch(mapped))
    points: list[Point] = [(x, y) for x, y in (MARGIN + places).round(1).tolist()]
    nodes, height = [points[point] for point in point_of], round(2 * MARGIN + places[:, 1].max())
    paths, in_tree = _routes(list(ends.values()), layout, points, straight=mapped is not None)
    path_of = dict(zip(ends, paths, strict=True))
    shown = [node for node, row in enumerate(buses) if row["role"] != "internal"]
    dots = {point_of[node]: names[node] for node in shown}
    numbers = [((points[point][0] + 5, points[point][1] + 12), name) for point, name in dots.items()]
    if mapped is not None:
        numbers = _uncrowded(numbers, height) if len(numbers) <= MOST_NAMES else []
    elif down < 20 or across < 8 + max(text_width(text) for _, text in numbers):
        numbers = []
    words = {"external": "Grid", "pcc": "PCC"}
    grids = list(
        {nodes[int(row["node"])]: words[role] for role in words for row in buses if row["role"] == role}.items()
    )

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
        transformers=list(
            {
                key: _middle(path_of[key])
                for key, row in zip(keys, branches, strict=True)
                if not row["line"] and len(set(ends[key])) > 1
            }.values()
        ),
        numbers=numbers,
        grids=grids,
        devices=[_device(row, nodes[int(row["node"])], room) for row in devices if known(row["node"])],
        unplaced=[row["name"] for row in devices if not known(row["node"])],
        nodes=nodes,
        dots=[points[point] for point in dots],
        buses={buses[node]["label"]: nodes[node] for node in shown},
        branches={row["label"]: path_of[key] for row, key in zip(branches, keys, strict=True)},
        mapped=mapped is not None,
    )


def _by_connection(layout: Layout) -> tuple[FloatArray, float, float]:
    """The points, and the distances between their columns and their rows."""
    columns, rows, width = int(layout.column.max()), int(layout.row.max()), WIDTH - 2 * MARGIN
    across, down = min(width / max(columns, 1), 2 * MOST_PITCH), min(MOST_HEIGHT / max(rows, 1), MOST_PITCH)
    return np.column_stack([(width - across * columns) / 2 + across * layout.column, down * layout.row]), across, down


def _pitch(places: FloatArray) -> float:
    """About how far a bus on a map is from the next."""
    return float(np.ptp(places, axis=0).max() / np.sqrt(len(places)) / 6)


def _uncrowded(names: list[tuple[Point, str]], height: float) -> list[tuple[Point, str]]:
    """Those that cover no earlier one."""
    room, kept = Room(WIDTH, height), []
    for (x, y), text in names:
        if room.is_free(*(box := (x, y - 5, x + 0.8 * text_width(text), y + 5))):
            room.reserve(*box)
            kept.append(((x, y), text))
    return kept


def _routes(
    ends: list[tuple[int, int]], layout: Layout, nodes: list[Point], *, straight: bool
) -> tuple[list[list[Point]], list[bool]]:
    """Each branch's path, and whether it is in the spanning tree. Those that are not are bowed, to hide no other."""
    paths, in_tree, reached = [], [], set()
    for one, other in ends:
        parent, child = (one, other) if layout.parent[other] == one else (other, one)
        (x0, y0), (x1, y1) = nodes[parent], nodes[child]
        in_tree.append(bool(straight or one == other or (layout.parent[child] == parent and child not in reached)))
        if straight or one == other:
            paths.append([(x0, y0), (x1, y1)])
        elif in_tree[-1]:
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
