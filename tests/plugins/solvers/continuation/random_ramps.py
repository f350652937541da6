"""Seeded random grids with a ramp on them, sized so that every kind of ending occurs."""

import attrs
import numpy as np

import rampcap

KINDS = {
    "tree": {},
    "mesh": {"loops": 5},
    "holders": {"loops": 4, "holders": 4},
    "downward": {"loops": 1, "direction": -1},
    "wide-band": {"loops": 2, "wide": True},
    "wide-downward": {"holders": 2, "wide": True, "direction": -1},
    "pcc-load": {"loops": 1, "pcc_load": True},
    "pcc-load-holders": {"loops": 2, "holders": 2, "pcc_load": True},
    "zip-loads": {"loops": 1, "holders": 1, "zip_loads": True},
    "two-externals": {"loops": 2, "externals": 2},
}


def random_case(rng, buses, loops=0, holders=0, externals=1):
    """A PYPOWER case at 10 kV on 10 MVA, with about 4 MW of load and a drop of a few percent.

    Bus 1 is the PCC, and a second external grid is at the last bus.
    """
    child = np.arange(1, buses)
    parent = np.maximum(child - rng.geometric(0.45, buses - 1), 0)
    ties = [rng.choice(buses, 2, replace=False) for _ in range(loops)]
    ends = np.vstack([np.column_stack([parent, child]), *ties])

    bus = np.zeros((buses, 13))
    bus[:, [1, 6, 7, 9, 10, 11, 12]] = 1, 1, 1, 10, 1, 1.1, 0.9
    bus[:, 0] = np.arange(buses) + 1
    bus[:, 2] = rng.uniform(0, 8 / buses, buses)
    bus[:, 3] = bus[:, 2] * rng.uniform(0, 0.6, buses)
    bus[:, 5] = np.where(rng.random(buses) < 0.1, 2 / buses, 0)

    branch = np.zeros((len(ends), 13))
    branch[:, :2] = ends + 1
    branch[:, 2] = rng.uniform(0.05, 0.8, len(ends)) / buses
    branch[:, 3] = branch[:, 2] * rng.uniform(0.5, 3) * rng.uniform(0.7, 1.4, len(ends))
    branch[:, 4] = np.where(rng.random(len(ends)) < 0.5, 0.02 / buses, 0)
    branch[:, 5] = np.where(rng.random(len(ends)) < 0.5, rng.uniform(5, 12, len(ends)), 0)
    branch[:, 10] = 1
    branch[rng.integers(len(ends)), [8, 9]] = rng.uniform(0.99, 1.01), rng.uniform(-0.5, 0.5)

    held = np.concatenate([[0, buses - 1][:externals], rng.choice(child[:-1], holders, replace=False)])
    bus[held, 1] = [3] * externals + [2] * holders
    gen = np.zeros((len(held), 21))
    gen[:, 0], gen[:, [6, 7, 8]] = held + 1, (10, 1, 100)
    gen[:, 5] = rng.uniform(0.99, 1.02, len(held))
    gen[:, 3], gen[:, 4] = rng.uniform(0.2, 2, len(held)), -rng.uniform(0.2, 2, len(held))
    gen[externals:, 1] = rng.uniform(0, 0.5, holders)
    return {"version": "2", "baseMVA": 10.0, "bus": bus, "gen": gen, "branch": branch}


def random_study(seed, kind, buses=20):
    """A study as a dict, with three units and three measured sources."""
    rng, options = np.random.default_rng([seed, list(KINDS).index(kind)]), KINDS[kind]
    case = random_case(rng, buses, *(options.get(*each) for each in (("loops", 0), ("holders", 0), ("externals", 1))))
    wide, downward = options.get("wide"), options.get("direction") == -1
    band = 0.7 if wide else rng.uniform(0.03, 0.1)
    grid = {"use": "matpower", "case": case, "pcc": 1, "vmin_pu": 1 - band, "vmax_pu": 1 + band}
    if wide:
        case["branch"][:, 5] = 0
    else:
        grid["line_rating_ka"] = rng.uniform(0.3, 0.7)

    plain = case["bus"][case["bus"][:, 1] == 1, 0]
    generators = [
        {
            "name": f"G{number}",
            "bus": int(rng.choice(plain if number == 0 else case["bus"][:-1, 0])),
            "p_max_mw": 6.0,
            "p_mw": rng.uniform(0, 1.5 if downward else 0.5),
            "power_factor": rng.uniform(0.88, 1),
            "share": rng.uniform(0.1, 1),
        }
        for number in range(3)
    ]
    if options.get("pcc_load"):
        grid |= {"pcc_model": "load", "voltage_generator": "G0", "pcc_power_factor": rng.uniform(0.9, 1)}
        generators[0] |= {"q_min_mvar": -rng.uniform(0.3, 3), "q_max_mvar": rng.uniform(0.3, 3)}
    sources = [
        {"use": use, "name": f"S{number}", "bus": int(rng.integers(buses)) + 1, "power_factor": 0.95}
        for number, use in enumerate(("generation", "generation", "load"))
    ]
    return {"grid": grid, "generator": generators, "source": sources}


def random_ramp(seed, kind, scenarios=24, buses=20, study=None):
    """The problem of `random_study`, or of a variant of it, and scenarios for it."""
    options = KINDS[kind]
    problem = rampcap.load_study(study or random_study(seed, kind, buses)).microgrid.problem
    problem = attrs.evolve(problem, direction=options.get("direction", 1))
    if options.get("zip_loads"):
        load_pu = np.outer([0.5, 0.3, 0.2], problem.network.nodes.load_pu.sum(axis=0))
        nodes = attrs.evolve(problem.network.nodes, load_pu=load_pu)
        problem = attrs.evolve(problem, network=attrs.evolve(problem.network, nodes=nodes))
    rng = np.random.default_rng(seed)
    return problem, rampcap.Scenarios(
        injection_mw=rng.uniform(0, 2, (scenarios, 3)) * [1, 1, -1.5],
        load_factor=rng.uniform(0.3, 1.5, scenarios),
        headroom_mw=np.maximum(rng.uniform(-0.5, 5, (scenarios, 3)), 0) * (25 if options.get("wide") else 1),
    )


def rows_of(table, rows):
    """Some rows of the scenarios, or of a solution."""
    given = {name: values for name, values in attrs.asdict(table).items() if values is not None}
    return type(table)(**{name: values[rows] for name, values in given.items()})


def assert_agree(found, expected):
    """Elements may differ where two bind at once, so the figures stand in for them."""
    assert found.status.tolist() == expected.status.tolist()
    assert found.limit.tolist() == expected.limit.tolist()
    for name in ("rsc_mw", "start_mw", "base_export_mw"):
        tolerance = 1e-5 * max(expected.rsc_mw.max(), 0.1)
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), 0, tolerance, err_msg=name)
