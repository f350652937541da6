import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from rampcap_plugins.reports.feeder.labels import SYMBOL_WIDTH, Room, text_width
from rampcap_plugins.reports.feeder.layout import lay_out


@st.composite
def networks(draw):
    """Trees with loops, parallel branches and islands."""
    count = draw(st.integers(2, 40))
    ends = [(draw(st.integers(0, node - 1)), node) for node in range(1, count) if node == 1 or draw(st.integers(0, 15))]
    nodes = st.integers(0, count - 1)
    return count, ends + draw(st.lists(st.tuples(nodes, nodes), max_size=4)), draw(nodes)


@settings(max_examples=150)
@given(networks())
def test_no_two_buses_meet_and_no_wire_runs_over_another_bus_or_wire(network):
    layout = lay_out(*network)
    owner = {(column, row): node for node, (column, row) in enumerate(zip(layout.column, layout.row, strict=True))}
    assert len(owner) == network[0]
    for node, parent in enumerate(layout.parent):
        if parent >= 0:
            low, high = sorted((layout.row[parent], layout.row[node]))
            assert all(owner.setdefault((layout.column[parent], row), parent) == parent for row in range(low, high + 1))


@given(networks())
def test_a_bus_stands_as_far_right_as_it_is_from_the_pcc(network):
    count, ends, root = network
    graph = coo_array((np.ones(len(ends)), np.array(ends, dtype=np.int32).T), shape=(count, count))
    steps = shortest_path(graph, directed=False, unweighted=True, indices=root)
    assert (lay_out(*network).column == steps)[np.isfinite(steps)].all()


def test_a_line_of_thousands_of_buses_is_one_row():
    assert not lay_out(5000, list(itertools.pairwise(range(5000))), 0).row.any()


def test_names_at_one_bus_never_overlap_and_then_run_out_of_room():
    room, boxes = Room(400, 300), []
    while spot := room.place((200, 150), "Charger"):
        (x, y), side = spot
        boxes.append((*sorted((x - side * SYMBOL_WIDTH / 2, x + side * (SYMBOL_WIDTH / 2 + text_width("Charger")))), y))
    assert len(boxes) >= 10
    for (left, right, y), (other_left, other_right, other_y) in itertools.combinations(boxes, 2):
        assert abs(y - other_y) >= 13 or right <= other_left or other_right <= left
