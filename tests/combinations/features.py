"""The features that are tried together. A study takes one choice from each axis.

To add a feature, write a function that changes the `World`, and name its axis. It sets the study's keys, and the truth
that goes with them. If a figure may then be too high, it adds the code of the warning that says why to `excuses`. If
the run then promises something more, it adds a function that gives those promises to `claims`.

Choices are applied in the order of this file, so a later one may look at what an earlier one did.
"""

import zlib

import numpy as np
import pandapower as pp
import pandas as pd

from tests.combinations.world import BATTERY, PLANTS, QUARTERS, YEAR, World

AXES = {}


def choice(axis, *, plain=0):
    """`plain` adds so many turns in which the axis changes nothing."""

    def add(function):
        AXES.setdefault(axis, []).extend([function, *[None] * plain])
        return function

    return add


def choices(number):
    """Each axis goes through its choices in rounds, shuffled by its own name, so a new axis leaves the others alone."""
    chosen = []
    for axis, own in AXES.items():
        round_, turn = divmod(number, len(own))
        chosen.append(own[np.random.default_rng([zlib.crc32(axis.encode()), round_]).permutation(len(own))[turn]])
    return [function for function in chosen if function]


def world_of(number, chosen):
    world = World(rng=np.random.default_rng(number))
    world.keys["seed"] = number
    for function in chosen:
        function(world)
    return world


@choice("direction", plain=1)
def down(world):
    world.keys["direction"], world.feeder.direction, world.load_mw = "down", -1, 3.0
    world.generators = {name: {**table, "p_mw": 0.3 * table["p_max_mw"]} for name, table in world.generators.items()}
    world.feeder.rating_mva, world.plant_mw = 3.0, 1.2


@choice("limit", plain=1)
def voltage_limit(world):
    world.feeder.rating_mva = 20.0
    world.feeder.vmin_pu, world.feeder.vmax_pu = 0.97, 1.05


@choice("limit")
def units_fill(world):
    """In most scenarios, which makes ties."""
    for table in world.generators.values():
        table |= {key: 0.4 * table[key] for key in ("p_mw", "p_max_mw") if key in table}


@choice("limit")
def some_infeasible(world):
    world.feeder.rating_mva = 2.75 if world.feeder.direction > 0 else 1.3


@choice("power factor", plain=1)
def one_injects_and_one_absorbs(world):
    world.generators["G1"]["power_factor"], world.generators["G2"]["power_factor"] = 0.98, -0.95


@choice("length", plain=3)
def ninety_days(world):
    world.days, world.seasonal = YEAR[-90:], set()
    world.keys["months"] = [10, 11, 12]


@choice("length")
def forty_days(world):
    ninety_days(world)
    world.days = YEAR[-40:]
    world.excuses.add("few-days")


@choice("date", plain=1)
def date(world):
    later = world.days[min(90, len(world.days) - 1) :]
    world.keys["date"] = later[world.rng.integers(len(later))].date()


@choice("step", plain=1)
def quarter_hours(world):
    world.quarter_hourly = {"Sky", *PLANTS, "Load", "Upstream"}


@choice("step")
def two_steps(world):
    world.quarter_hourly = {"Load"}


@choice("step")
def step_changes(world):
    def finer_in_winter(name, series):
        late = series.resample("15min").ffill()["2023-11-15":]
        return pd.concat([series[:"2023-11-14"], late]) if name == "Plant" else series

    world.recording.append(finer_in_winter)


@choice("gaps", plain=1)
def gaps(world):
    def with_gaps(name, series):
        lost = world.rng.random(len(series)) < 0.005
        return series[~lost & ((name != "Load") | ~series.index.normalize().isin(world.days[5:8]))]

    world.recording.append(with_gaps)


@choice("data", plain=1)
def typical_year(world):
    """It shares only its seasons with the meter."""

    def typical(name, series):
        parts = {part: getattr(series.index, part) for part in ("month", "day", "hour", "minute")}
        return pd.DataFrame(parts | {"value": series.to_numpy()}) if name in PLANTS else series

    world.coupling = 0.0
    world.recording.append(typical)


@choice("data")
def meter_of_an_earlier_year(world):
    world.coupling = 0.0
    world.recording.append(lambda name, series: series.shift(-365, "D") if name == "Load" else series)
    world.excuses.add("independence")


@choice("data")
def load_as_a_distribution(world):
    world.coupling = 0.0
    world.seasonal.discard("Load")
    parameters = {"loc": world.load_mw, "scale": 0.15 * world.load_mw}
    world.sources["Load"]["data"] = {"distribution": "norm", "parameters": parameters, "unit": "MW"}


@choice("data")
def profiles(world):
    """The load and the neighbour are the grid file's own, with series as SimBench gives them."""

    def into_the_file(tables, series):
        net, tables["grid"]["profiles"] = tables["grid"]["network"], True
        pp.create_load(net, 1, 1.0, profile="L")
        pp.create_sgen(net, 1, 1.0, type="PV", profile="PV1")
        both = pd.concat(series, axis=1).ffill()
        time = both.index.strftime("%d.%m.%Y %H:%M")
        net["profiles"] = {
            "load": pd.DataFrame({"time": time, "L_pload": both.Load.to_numpy(), "L_qload": 0.0}),
            "renewables": pd.DataFrame({"time": time, "PV1": both.Neighbour.to_numpy()}),
        }

    del world.sources["Load"], world.sources["Neighbour"]
    world.finishing.append(into_the_file)


@choice("dependence", plain=2)
def independent(world):
    if "Load" not in world.sources:  # it is among the file's profiles, which refuse independent draws
        return
    world.keys["dependence"] = "independent"
    world.excuses.add("independence")


@choice("upstream", plain=1)
def pcc_voltage(world):
    world.sources["Upstream"] = {"use": "pcc-voltage"}


@choice("elements", plain=2)
def elements(world):
    def into_the_file(tables, series):
        for _, share in world.parts.values():
            pp.create_sgen(tables["grid"]["network"], 1, share * world.plant_mw, type="WP")

    world.parts = {"Plant (sgen 0)": ("Plant", 0.25), "Plant (sgen 1)": ("Plant", 0.75)}
    world.sources["Plant"] = {"use": "generation", "elements": {"table": "sgen", "type": "WP"}}
    world.finishing.append(into_the_file)


@choice("control", plain=2)
def volt_var(world):
    world.sources["Plant"] |= {"volt_var": "ieee1547-b", "rated_mva": 3.0}
    world.feeder.volt_var = [0.92, 0.98, 1.02, 1.08], [1.32, 0, 0, -1.32]


def _taps(world, *, during_ramp):
    changer = {"name": "T", "transformer": "trafo 0", "lower_pu": 0.985, "upper_pu": 1.015, "during_ramp": during_ramp}
    world.keys["tap_changer"] = [changer]
    world.feeder.tap_band, world.feeder.taps_during_ramp = (0.985, 1.015), during_ramp
    world.feeder.rating_mva, world.feeder.vmin_pu, world.feeder.vmax_pu = 20.0, 0.98, 1.03


@choice("control")
def taps(world):
    _taps(world, during_ramp=True)


@choice("control")
def taps_before_the_call(world):
    _taps(world, during_ramp=False)


@choice("ramps", plain=2)
def a_source_ramps(world):
    if name := "Plant" if world.feeder.direction < 0 else "Load" if "Load" in world.sources else None:
        world.sources[name]["ramps"] = True


@choice("availability", plain=1)
def units_fail(world):
    world.generators["G1"]["availability"], world.generators["G2"]["availability"] = 0.98, 0.9


@choice("surrogate")
def ddspce(world):
    world.keys["surrogate"] = {"use": "ddspce"}


@choice("surrogate")
def mcs(world):
    world.keys["surrogate"] = {"use": "mcs"}


@choice("verification", plain=3)
def small_budget(world):
    world.keys["verification"] = {"max_solves": 300}
    world.excuses.add("unsettled")


@choice("verification")
def unverified(world):
    world.keys["verification"] = {"tail": False}
    world.excuses.add("rough-figures")


def _enhance(world, use, **options):
    world.keys |= {"enhancement": [{"use": use, **options}], "battery": [BATTERY]}


@choice("enhancement", plain=2)
def bess_smoothing(world):
    _enhance(world, "bess-smoothing")


@choice("enhancement")
def carried_smoothing(world):
    _enhance(world, "bess-smoothing", carry_charge=True, sources=["Plant"])


@choice("enhancement")
def bess_firming(world):
    _enhance(world, "bess-firming", tuning_days=128)


@choice("enhancement")
def dispatch(world):
    _enhance(world, "dispatch", tuning_samples=256)


@choice("enhancement")
def reactive(world):
    _enhance(world, "reactive", tuning_samples=256)


def _offer(world, measured_from):
    """Blocks of two hours and calls of one. Every third block is judged."""
    direction = world.feeder.direction
    product = {"block_minutes": 120, "duration_minutes": 60, "step_mw": 0.001, "measured_from": measured_from}
    world.keys["offer"] = product | {"activation_minutes": 15, "directions": ["up" if direction > 0 else "down"]}
    if "data" in world.sources.get("Load", {}):
        world.excuses.add("no-days")

    def held(world, result, deliver):
        offers, quarters = result.offers[::3], np.arange(QUARTERS).reshape(-1, 8)[::3]
        delivery = deliver(quarters.ravel(), carried=True)
        base_mw = direction * delivery.base_export_mw[:, quarters]
        reach_mw = np.where(delivery.clean, delivery.reach_mw, -np.inf)[:, quarters]
        if measured_from == "schedule":
            reference_mw = direction * result.tables["offer_schedule"].export_mw.to_numpy().repeat(4)[quarters]
        elif measured_from == "before-call":
            reference_mw = np.stack([base_mw[..., max(n - 4, 0) : n + 1].max(axis=-1) for n in range(8)], axis=-1)
        else:
            reference_mw = base_mw
        return "offer_mw", offers.offer_mw, (reach_mw - reference_mw).min(axis=-1).clip(0), offers.days.min()

    world.claims.append(held)


@choice("offer", plain=3)
def offer_before_call(world):
    _offer(world, "before-call")


@choice("offer")
def offer_on_schedule(world):
    _offer(world, "schedule")


@choice("offer")
def offer_without_call(world):
    _offer(world, "without-call")
