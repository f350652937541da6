"""A plugin of each kind, written against the public names only. Each leaves a mark that nothing built in could.

Together they make a microgrid whose firm figure is known: the mill gives 0.5 or 1.5 MW, and the line takes 4 MW.
"""

from pathlib import Path

import attrs
import numpy as np
import pandas as pd

import rampcap

STUDY = """
slot_minutes = 720
samples = 100
grid = { use = "copper" }
solver = { use = "lossless", line_mw = 4.0 }
surrogate = { use = "plane" }
sensitivity = { use = "everything" }
enhancement = { use = "soak", power_mw = 0.25 }
generator = [{ name = "G", bus = 7, p_max_mw = 9.0 }]
battery = [{ name = "B", bus = 7, power_mw = 1.0, energy_mwh = 100.0 }]
source = [{ use = "mill", name = "M", bus = 7, mw_per_turn = 0.5, data = "turns.mill" }]
"""


def write_study(folder):
    (folder / "turns.mill").write_text("1 1 3 3 " * 30)
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


@attrs.frozen
class Copper:
    def network(self, pcc):
        unset, no_power = np.full(2, np.nan), np.zeros((3, 2))
        nodes = rampcap.Nodes(
            label=["gate", "yard"],
            base_kv=[10, 10],
            internal=[False, False],
            vmin_pu=unset,
            vmax_pu=unset,
            shunt_pu=[0, 0],
            load_pu=no_power,
            fixed_pu=no_power,
            external=[True, False],
            holding=[False, False],
            voltage_pu=[1, 1],
            q_min_pu=[-np.inf] * 2,
            q_max_pu=[np.inf] * 2,
        )
        branches = rampcap.Branches(
            label=["the busbar"],
            ends=[[0, 1]],
            admittance_pu=[[[-1e3j, 1e3j], [1e3j, -1e3j]]],
            rating_pu=[[np.inf, np.inf]],
            rated_by_power=[True],
            max_loading_percent=[np.nan],
            line=[True],
        )
        return rampcap.Network(base_mva=1.0, nodes=nodes, branches=branches, pcc=0, node_of_bus={3: 0, 7: 1})


@attrs.frozen
class Mill:
    mw_per_turn: float

    def power_mw(self, turns):
        return self.mw_per_turn * turns


@attrs.frozen
class Turns:
    path: Path

    @classmethod
    def claims(cls, options):
        return 10 if str(options.get("path")).endswith(".mill") else 0

    def read(self, request):
        turns = np.array(self.path.read_text().split(), dtype=float)
        values = pd.Series(turns, pd.date_range("2024-01-01", periods=len(turns), freq="12h"))
        return rampcap.Records(values=values, step=pd.Timedelta(hours=12))


@attrs.frozen
class Lossless:
    line_mw: float

    def solve(self, problem, scenarios):
        export_mw, zeros = scenarios.injection_mw.sum(axis=1), np.zeros(len(scenarios), dtype=int)
        return rampcap.Solution(
            rsc_mw=self.line_mw - export_mw,
            base_export_mw=export_mw,
            start_mw=0.0 * zeros,
            tau=(self.line_mw - export_mw) / problem.units.share.sum(),
            status=zeros + rampcap.Status.OK,
            limit=zeros + rampcap.Limit.THERMAL,
            element=zeros,
        )


@attrs.frozen(eq=False)
class Line:
    slope: float
    offset: float

    @property
    def details(self):
        return {"slope": self.slope}

    def predict(self, power_mw):
        return self.offset + self.slope * power_mw[:, 0]


@attrs.frozen
class Plane:
    def fit(self, experiment):
        power_mw, response = experiment.training(16)
        return Line(*np.polyfit(power_mw[:, 0], response, 1))


@attrs.frozen
class Everything:
    def analyse(self, model, inputs):
        return {"blame": np.ones(1)}


@attrs.frozen
class Soak:
    power_mw: float

    def plan(self, day):
        return dict.fromkeys(day.slots, rampcap.Plan(battery_mw=lambda _, soc: np.full_like(soc, -self.power_mw)))


@rampcap.hookimpl
def register_grids():
    return {"copper": Copper}


@rampcap.hookimpl
def register_sources():
    return {"mill": Mill}


@rampcap.hookimpl
def register_readers():
    return {"turns": Turns}


@rampcap.hookimpl
def register_solvers():
    return {"lossless": Lossless}


@rampcap.hookimpl
def register_surrogates():
    return {"plane": Plane}


@rampcap.hookimpl
def register_sensitivity_methods():
    return {"everything": Everything}


@rampcap.hookimpl
def register_enhancements():
    return {"soak": Soak}
