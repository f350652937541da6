"""Seeded random feeders with curves and tap changers, balanced or with three phases."""

import attrs
import numpy as np
import pandapower

import rampcap

BALANCED = {
    "curves": {"curves": True},
    "steep-curves": {"curves": True, "steep": True},
    "taps": {"changers": 2},
    "curves-and-taps": {"curves": True, "changers": 2},
    "continuous": {"curves": True, "changers": 2, "continuous": True},
    "holders": {"curves": True, "changers": 1, "holders": 2},
    "pcc-load": {"curves": True, "changers": 2, "pcc_load": True},
    "low-voltage": {"curves": True, "changers": 1, "kv": 0.4},
    "one-holder": {"curves": True, "changers": 1, "holders": 1},
    "holders-and-taps": {"changers": 2, "holders": 2},
}
THREE_PHASE = {
    "fixed-taps": {},
    "regulated": {"regulated": True},
    "regulated-curves": {"regulated": True, "curves": True},
    "steep-curves": {"curves": True, "steep": True},
}


def balanced_ramp(seed, kind, direction, scenarios=48, buses=10):
    """A feeder behind a transformer, with a second transformer halfway."""
    rng, options = np.random.default_rng([seed, list(BALANCED).index(kind)]), BALANCED[kind]
    kv = options.get("kv", 20.0)
    mw = 1.0 if kv > 1 else 0.02
    net = _net(rng, buses, kv, mw, options.get("holders", 0))
    places = rng.choice(np.setdiff1d(np.arange(2, buses), net.gen.bus), 6).tolist()
    study = _equipment(rng, [{"bus": bus} for bus in places], mw, direction, options)
    study["grid"] |= {"use": "pandapower", "network": net}
    if options.get("pcc_load"):
        study["grid"] |= {"pcc_model": "load", "voltage_generator": "G2", "pcc_power_factor": 0.97}
        study["generator"][2] |= {"q_min_mvar": -4.0, "q_max_mvar": 4.0}
    study["tap_changer"] = [
        {"name": f"T{number}", "transformer": f"trafo {number}", "lower_pu": lower, "upper_pu": lower + width}
        | {"during_ramp": bool(rng.random() < 0.8)}
        for number, (lower, width) in enumerate(
            rng.uniform([0.98, 0.016], [1.02, 0.03], (options.get("changers", 0), 2))
        )
    ]
    problem = rampcap.load_study(study).microgrid.problem
    if options.get("continuous"):
        first, second = problem.tap_changers
        changers = attrs.evolve(first, continuous=seed % 2 == 0), attrs.evolve(second, continuous=True)
        problem = attrs.evolve(problem, tap_changers=changers)
    return _with_scenarios(rng, problem, direction, mw, scenarios)


def _net(rng, buses, kv, mw, holders):
    net = pandapower.create_empty_network(sn_mva=10 * mw)
    pandapower.create_buses(net, buses, [110 if kv > 1 else 20, *[kv] * (buses - 1)])
    pandapower.create_ext_grid(net, 0, 1.0)
    for bus in range(1, buses):
        parent = max(bus - rng.geometric(0.7), min(bus - 1, 1))
        if bus in (1, buses // 2):
            pandapower.create_transformer_from_parameters(
                *(net, parent, bus, 14 * mw, net.bus.vn_kv[parent], kv, 0.5, 10 if bus == 1 else 3, 5 * mw, 0.1),
                **{"tap_side": rng.choice(["hv", "lv"]), "tap_changer_type": "Ratio", "tap_step_percent": 1.25},
                **{"tap_min": -6, "tap_max": 6, "tap_neutral": 0, "tap_pos": rng.integers(-2, 3)},
            )
        else:
            ohm, ka = rng.uniform(0.01, 0.04) / buses * kv**2 / mw, rng.uniform(4, 9) * mw / kv
            reactance = ohm * (rng.uniform(0.8, 2) if kv > 1 else 0.4)
            pandapower.create_line_from_parameters(net, parent, bus, 1, ohm, reactance, 10, ka)
        load_mw = rng.uniform(0, 8 * mw / buses)
        pandapower.create_load(net, bus, load_mw, 0.3 * load_mw)
    for bus in rng.choice(np.arange(2, buses), holders, replace=False):
        q_mvar = rng.uniform(0.2, 1, 2) * mw
        pandapower.create_gen(net, bus, 0.2 * mw, rng.uniform(1, 1.02), min_q_mvar=-q_mvar[0], max_q_mvar=q_mvar[1])
    return net


def three_phase_ramp(seed, kind, direction, folder, scenarios=48, buses=9):
    """Coupled lines with laterals, loads of each connection and model, and a bank of regulators halfway."""
    rng, options = np.random.default_rng([seed, 100 + list(THREE_PHASE).index(kind)]), THREE_PHASE[kind]
    script, phases = _script(rng, buses)
    (path := folder / "Master.dss").write_text(script)
    whole = [bus for bus in range(1, buses) if len(phases[bus]) == 3]
    places = [{"bus": f"b{bus}"} for bus in (*rng.choice(whole, 3), *rng.choice(np.arange(1, buses), 3))]
    places[2]["phases"] = sorted(rng.choice([1, 2, 3], 2, replace=False).tolist())
    study = _equipment(rng, places, 0.4, direction, options)
    study["grid"] |= {"use": "opendss", "path": str(path), "controllers": bool(options.get("regulated"))}
    return _with_scenarios(rng, rampcap.load_study(study).microgrid.problem, direction, 0.4, scenarios)


def _script(rng, buses):
    lines = [
        "New Circuit.random bus1=grid basekv=69 pu=1.01 mvasc3=900 mvasc1=700",
        "New Transformer.main buses=[grid b0] conns=[delta wye] kvs=[69 12.47] kvas=[6000 6000] xhl=6 %loadloss=0.8",
    ]
    phases = {0: [1, 2, 3]}
    for bus in range(1, buses):
        parent = bus - 1 if bus <= buses // 2 else max(bus - rng.geometric(0.5), 0)
        count = 3 if bus <= buses // 2 else min(rng.integers(1, 5), len(phases[parent]))
        phases[bus] = own = sorted(rng.choice(phases[parent], count, replace=False).tolist())
        nodes, start = "".join(f".{each}" for each in own), f"b{parent}"
        if bus == buses // 2 - 1:
            start = "regulated"
            for phase in own:
                lines += [
                    f"New Transformer.r{phase} phases=1 buses=[b{parent}.{phase} regulated.{phase}] kvs=[7.2 7.2] "
                    "kvas=[2500 2500] xhl=0.1 %loadloss=0.01",
                    f"New RegControl.r{phase} transformer=r{phase} winding=2 vreg={rng.uniform(119, 123)} band=2 "
                    f"ptratio=60 ctprim=300 r={rng.uniform(0, 3)} x={rng.uniform(0, 5)}",
                ]
        lines.append(
            f"New Line.l{bus} phases={count} bus1={start}{nodes} bus2=b{bus}{nodes} r1=0.25 x1=0.4 r0=0.6 x0=1.2 "
            f"c1=9 c0=4 length={rng.uniform(4, 22) / buses} normamps={rng.uniform(120, 330)}"
        )
        for phase in own:
            other = rng.choice(own)
            ends = f"b{bus}.{phase} kv=7.2" if other == phase else f"b{bus}.{phase}.{other} kv=12.47 conn=delta"
            lines.append(
                f"New Load.b{bus}_{phase} phases=1 bus1={ends} kw={rng.uniform(0, 1600 / buses)} pf=0.93 "
                f"model={rng.choice([1, 1, 2, 4, 5])}"
            )
    return "\n".join([*lines, "Set VoltageBases=[69 12.47]", "CalcVoltageBases"]), phases


def _equipment(rng, places, mw, direction, options):
    """Three units, of which two may follow curves, two plants that may too, and a load."""
    generators = [
        {"name": f"G{number}", **place, "p_max_mw": 6 * mw, "share": rng.uniform(0.1, 1)}
        | {"p_mw": rng.uniform(0, 2 if direction < 0 else 0.3) * mw}
        for number, place in enumerate(places[:3])
    ]
    generators[2]["power_factor"] = rng.choice([-0.95, 0.95])
    sources = [{"use": "pv", "name": f"S{number}", **places[3 + number], "rated_mw": 2 * mw} for number in range(2)]
    if options.get("curves"):
        for each, rated_mva in zip((*generators[:2], sources[0]), (rng.uniform(4, 7), 6.5, 2), strict=True):
            slopes = rng.uniform(0.0002, 0.002, 2) if options.get("steep") else rng.uniform(0.01, 0.06, 2)
            v_pu = rng.uniform(0.97, 1.01) + np.cumsum([-slopes[0], slopes[0], rng.uniform(0.001, 0.03), slopes[1]])
            each["volt_var"] = {"v_pu": v_pu.tolist(), "q_pu": [0.44, 0, 0, -0.44]}
            each["rated_mva"] = max(rated_mva * mw, each.get("p_max_mw", 0))
        for each in sources:
            v_pu = rng.uniform(1, 1.04) + np.array([0, 0.001 if options.get("steep") else 0.03])
            each["volt_watt"] = {"v_pu": v_pu.tolist(), "p_pu": [1, 0.2]}
    band = rng.uniform(0.04, 0.08)
    return {
        "grid": {"vmin_pu": 1 - band, "vmax_pu": 1 + band},
        "generator": generators,
        "source": [*sources, {"use": "load", "name": "S2", **places[5]}],
    }


def _with_scenarios(rng, problem, direction, mw, count):
    return attrs.evolve(problem, direction=direction, varies_pcc=True), rampcap.Scenarios(
        injection_mw=rng.uniform(0, 2 * mw, (count, 3)) * [1, 1, -0.7],
        load_factor=rng.uniform(0.3, 1.3, count),
        headroom_mw=np.maximum(rng.uniform(-1, 7, (count, 3)), 0) * mw,
        pcc_pu=rng.uniform(0.98, 1.03, count),
    )
