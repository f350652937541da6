"""A made-up microgrid whose days can be drawn without end: a year of them for the study, and fresh ones to judge it."""

import copy
import functools
from collections.abc import Callable

import attrs
import numpy as np
import pandapower as pp
import pandas as pd
from scipy import special

from tests.combinations.two_bus import TAP_RANGE, TAP_STEP, Z_PU, Feeder, Scenarios

YEAR = pd.date_range("2023-01-01", "2023-12-31")
QUARTERS = 96
PLANTS = ("Plant", "Neighbour")
BATTERY = {"name": "B", "bus": 1, "power_mw": 0.6, "energy_mwh": 4.0}
KV = 20.0


@attrs.define(kw_only=True)
class World:
    """Two plants under one sky, a load, and two generators. The features change it before anything is drawn.

    Attributes:
        keys: The study's tables, apart from the grid, the generators and the sources.
        sources, generators: Their tables by name. A source without `data` gets its record.
        parts: The file's elements that a source drives, by their names as units: that source, and their share of it.
        days: Those that are recorded.
        quarter_hourly: The sources that change within an hour. The others are recorded hourly.
        coupling: How far the load follows the weather of the same hour.
        seasonal: The sources that have seasons.
        recording: What happens to a source's series on its way into the study, in order.
        finishing: What happens to the study's tables at the end, given the recorded series.
        excuses: The codes of the warnings that would name a cause which is really here.
        claims: Further promises to judge. Each takes the world, the result and a function from quarters of the day to
            their fresh `Delivery`, and gives the arguments of `Claim.of`.
    """

    rng: np.random.Generator
    feeder: Feeder = attrs.field(factory=Feeder)
    keys: dict = attrs.field(factory=lambda: {"slots": [f"{hour:02}:00" for hour in range(1, 24, 3)], "samples": 4096})
    sources: dict = attrs.field(
        factory=lambda: {
            name: {"use": use, "bus": 1}
            for name, use in [*zip(PLANTS, ["generation"] * 2, strict=True), ("Load", "load")]
        }
    )
    generators: dict = attrs.field(factory=lambda: {"G1": {"p_max_mw": 5.0}, "G2": {"p_max_mw": 3.0}})
    parts: dict = attrs.field(factory=dict)
    plant_mw: float = 2.0
    load_mw: float = 1.5
    days: pd.DatetimeIndex = YEAR
    quarter_hourly: set = attrs.field(factory=set)
    coupling: float = -0.5
    seasonal: set = attrs.field(factory=lambda: {*PLANTS, "Load"})
    recording: list[Callable] = attrs.field(factory=list)
    finishing: list[Callable] = attrs.field(factory=list)
    excuses: set = attrs.field(factory=set)
    claims: list[Callable] = attrs.field(factory=list)

    def draw(self, days):
        """Each source's value, (days, QUARTERS), for these days of the calendar. Hours are independent."""

        def noise(name):
            steps = QUARTERS if name in self.quarter_hourly else 24
            return self.rng.standard_normal((len(days), steps)).repeat(QUARTERS // steps, axis=1)

        def season(name):
            return (name in self.seasonal) * np.cos(2 * np.pi * (days.dayofyear.to_numpy()[:, None] - 190) / 365)

        sky = noise("Sky")
        values = {
            name: self.plant_mw * special.ndtr(0.5 * season(name) + 0.7 * sky + 0.3 * noise(name)) for name in PLANTS
        }
        own = self.coupling * sky + np.sqrt(1 - self.coupling**2) * noise("Load")
        values["Load"] = self.load_mw * (1 - 0.12 * season("Load") + 0.15 * own)
        values["Upstream"] = 1 + ("Upstream" in self.sources) * 0.004 * (noise("Upstream") + season("Load"))
        return values

    def study(self):
        series = {name: self._series(name, values) for name, values in self.draw(self.days).items()}
        sources = []
        for name, table in self.sources.items():
            record = functools.reduce(lambda record, change: change(name, record), self.recording, series[name])
            sources.append(
                {"name": name, "data": {"frame": record, "unit": "pu" if name == "Upstream" else "MW"}} | table
            )
        feeder = self.feeder
        tables = self.keys | {
            "grid": {
                "use": "pandapower",
                "network": _net(feeder),
                "vmin_pu": feeder.vmin_pu,
                "vmax_pu": feeder.vmax_pu,
            },
            "generator": [{"name": name, "bus": 1, **table} for name, table in self.generators.items()],
            "source": sources,
        }
        for finish in self.finishing:
            finish(tables, series)
        return tables

    def _series(self, name, values):
        time = self.days.repeat(QUARTERS) + pd.to_timedelta(np.tile(15 * np.arange(QUARTERS), len(self.days)), "min")
        return pd.Series(values.ravel(), time, name="value")[:: 1 if name in self.quarter_hourly else 4]


@functools.cache
def _buses():
    net = pp.create_empty_network()
    pp.create_buses(net, 2, KV)
    pp.create_ext_grid(net, 0)
    return net


def _net(feeder):
    net, rating = copy.deepcopy(_buses()), feeder.rating_mva
    if feeder.tap_band:
        taps = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 0, "tap_min": -TAP_RANGE, "tap_max": TAP_RANGE}
        taps |= {"tap_step_percent": 100 * TAP_STEP, "tap_changer_type": "Ratio"}
        percents = 100 * rating * Z_PU.real, 100 * rating * abs(Z_PU)
        pp.create_transformer_from_parameters(net, 0, 1, rating, KV, KV, *percents, 0, 0, **taps)
    else:
        pp.create_line_from_parameters(net, 0, 1, 1, KV**2 * Z_PU.real, KV**2 * Z_PU.imag, 0, rating / KV / np.sqrt(3))
    return net


@attrs.frozen
class Delivery:
    """What a call gets on fresh days, each (days, QUARTERS). NaN in the quarters that were not asked for.

    Attributes:
        reach_mw: `direction·export(τ*)`, or −∞ where nothing is feasible.
        clean: The ramp starts within the limits.
    """

    base_export_mw: np.ndarray
    rsc_mw: np.ndarray
    reach_mw: np.ndarray
    clean: np.ndarray


def deliver(world, study, days, quarters, plans=None, *, carried=False):
    """Call the microgrid in these quarters of fresh days, under the enhancements' plan for each slot."""
    values, direction = world.draw(days), world.feeder.direction
    units = study.microgrid.problem.units
    parts = [world.parts.get(name, (name, 1.0)) for name in units.name]
    tables = [world.generators.get(name) or world.sources[name] for name, _ in parts]
    answers = world.rng.random((len(days), len(tables))) < [table.get("availability", 1) for table in tables]
    injection = {"Plant": values["Plant"], "Neighbour": values["Neighbour"], "Load": -values["Load"]}
    columns = injection | {"file's loads": injection["Load"], "file's solar": values["Neighbour"]}
    columns["Upstream"] = values["Upstream"]
    for name, own in zip(units.name, answers.T, strict=True):
        columns[f"{name} availability" if name in world.sources else name] = np.tile(own[:, None], QUARTERS)
    power_mw = np.stack([columns[name] for name in study.source_names], axis=-1).astype(float)
    battery_mw = _battery_mw(world, study, power_mw, plans or {}, carried)

    delivery = Delivery(*np.full((4, len(days), QUARTERS), np.nan))
    for quarter in quarters:
        plan = (plans or {}).get(f"{quarter // 4:02}:00")
        now = {name: own[:, quarter] for name, own in injection.items()}
        room_mw = [
            share * np.abs(now[name]) if name in now else table.get("p_mw", 0) if direction < 0 else table["p_max_mw"]
            for (name, share), table in zip(parts, tables, strict=True)
        ]
        factors = np.array([table.get("power_factor", 1.0) for table in tables])
        q_per_p = np.sign(factors) * np.tan(np.arccos(np.abs(factors)))
        scenarios = Scenarios(
            plant_mw=now["Plant"],
            other_mw=now["Neighbour"] + now["Load"] + battery_mw[:, quarter],
            pcc_pu=values["Upstream"][:, quarter],
            headroom_mw=answers * np.column_stack(np.broadcast_arrays(*room_mw, now["Load"])[:-1]),
            share=units.share if plan is None or plan.share is None else plan.share,
            q_per_p=q_per_p if plan is None or plan.q_per_p is None else plan.q_per_p,
            running_mw=np.array([table.get("p_mw", 0.0) for table in tables]),
        )
        base_mw, rsc_mw, feasible, clean = world.feeder.deliver(scenarios)
        reach_mw = np.where(feasible, direction * base_mw + rsc_mw, -np.inf)
        for whole, own in zip(attrs.astuple(delivery, recurse=False), (base_mw, rsc_mw, reach_mw, clean), strict=True):
            whole[:, quarter] = own
    return delivery


def _battery_mw(world, study, power_mw, plans, carried):
    """(days, QUARTERS). The battery follows each slot's rule as far as its power and its charge allow."""
    carried |= any(choice.traits.carry_charge for choice in study.enhancements)
    length = 1 if carried and world.quarter_hourly else 4
    battery_mw, soc = np.zeros(power_mw.shape[:2]), np.full(len(power_mw), 0.5)
    full_mw, most_mw = BATTERY["energy_mwh"] * 4 / length, BATTERY["power_mw"]
    for quarter in range(0, QUARTERS, length if carried else 1):
        plan = plans.get(f"{quarter // 4:02}:00")
        if plan and plan.battery_mw:
            wanted_mw = plan.battery_mw(power_mw[:, quarter], soc[:, None])[:, 0].clip(-most_mw, most_mw)
            battery_mw[:, quarter : quarter + length] = wanted_mw.clip((soc - 1) * full_mw, soc * full_mw)[:, None]
            soc = soc - carried * battery_mw[:, quarter] / full_mw
    return battery_mw
