"""Small studies, made-up records, and a solver whose answers are known in closed form."""

import attrs
import numpy as np
import pandas as pd
from scipy import optimize, signal

import rampcap
from rampcap.testing.two_bus import LOAD_MVA, Case, far_end


@attrs.frozen
class LinearSolver:
    """RSC = `top_mw` − the sum of all injections, and export(0) = that sum.

    Scenarios whose first injection is below `cliff_mw` are infeasible, though their neighbours have the highest RSC.
    """

    top_mw: float = 10.0
    cliff_mw: float | None = None

    def solve(self, problem, scenarios):
        total_mw = scenarios.injection_mw.sum(axis=1)
        ok = total_mw < self.top_mw
        if self.cliff_mw is not None:
            ok &= scenarios.injection_mw[:, 0] >= self.cliff_mw
        return rampcap.Solution(
            rsc_mw=np.where(ok, self.top_mw - total_mw, 0),
            base_export_mw=total_mw,
            start_mw=np.zeros(len(ok)),
            tau=ok * 1.0,
            status=np.where(ok, rampcap.Status.OK, rampcap.Status.INFEASIBLE),
            limit=np.where(ok, rampcap.Limit.VMAX, rampcap.Limit.NONE),
            element=np.where(ok, 1, -1),
        )


@attrs.frozen
class Spendthrift:
    """An enhancement that discharges every battery by 1 MW at 05:00, for no gain."""

    def plan(self, day):
        return {"05:00": rampcap.Plan(battery_mw=lambda power_mw, soc: np.ones_like(soc))}


def hourly(values, start="2021-01-01", step="h", zone=None):
    """A series with one value for each step from `start`; a (days, steps) array is laid out day by day."""
    values = np.asarray(values, dtype=float).ravel()
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step, tz=zone), name="value")


def normal_days(rng, days, memory=0.0, slots=24):
    """(days, slots) of standard normal values. Each slot is its own AR(1) series of days."""
    noise = rng.standard_normal((days + 200, slots)) * np.sqrt(1 - memory**2)
    return signal.lfilter([1], [1, -memory], noise, axis=0)[200:]


def measured(name, series, bus=10, use="generation", **more):
    return {"use": use, "name": name, "bus": bus, "data": {"frame": series, "unit": "MW"}, **more}


def normal(name, std_mw=1.0, bus=10):
    data = {"distribution": "norm", "parameters": {"scale": std_mw}, "unit": "MW"}
    return {"use": "generation", "name": name, "bus": bus, "data": data}


def feeder(*sources, **more):
    """The 33-bus feeder with two generators."""
    return {
        "grid": {"use": "ieee33", "line_rating_ka": 0.55},
        "generator": [
            {"name": "G1", "bus": 10, "p_max_mw": 6.0, "power_factor": 0.95},
            {"name": "G2", "bus": 25, "p_max_mw": 6.0, "power_factor": 0.95},
        ],
        "source": list(sources),
        **more,
    }


def linear(*sources, **more):
    """A study on `LinearSolver` that solves every sample."""
    plain = {"solver": {"use": LinearSolver}, "surrogate": {"use": "mcs"}, "sensitivity": {"use": "none"}}
    return feeder(*sources, **(plain | more))


def two_bus(*sources, **more):
    """A generator and normal sources A, B, ... behind one line. Each source is (use, mean_mw, std_mw)."""
    tables = [
        {"use": use, "name": name, "bus": 2, "power_factor": 1.0}
        | {"data": {"distribution": "norm", "parameters": {"loc": mean_mw, "scale": std_mw}, "unit": "MW"}}
        for name, (use, mean_mw, std_mw) in zip("ABCD", sources, strict=False)
    ]
    generator = {"name": "G", "bus": 2, "p_max_mw": 9.0, "power_factor": 1.0}
    return {"grid": Case(name="").grid_table(), "generator": [generator], "source": tables, "slots": ["12:00"], **more}


def two_bus_rsc_mw(injection_mw):
    """What more arrives until the far end is at 1.05 pu. It falls as the sources' sum rises."""
    top_mw = optimize.brentq(lambda mw: far_end(1, mw - LOAD_MVA)[0] - 1.05, 0, 6)
    return (far_end(1, top_mw - LOAD_MVA)[1] - far_end(1, injection_mw - LOAD_MVA)[1]).real


def run(tables, **overrides):
    return rampcap.run(rampcap.load_study(tables, {key.replace("__", "."): v for key, v in overrides.items()}))


def said(result, words):
    return any(words in warning for warning in result.warnings)


def codes(result):
    return {warning["code"] for warning in result.record["coded_warnings"]}


def uniform(name, low_mw, high_mw, bus=2):
    data = {"distribution": "uniform", "parameters": {"loc": low_mw, "scale": high_mw - low_mw}, "unit": "MW"}
    return {"use": "generation", "name": name, "bus": bus, "data": data}


def behind_a_line(folder, *sources, p_max_mw=10.0, **more):
    """A generator and the sources at bus 2, behind a lossless line of 5 MVA: RSC = 5 − their injection, at 12:00."""
    (folder / "two.m").write_text(
        "function mpc = two\nmpc.version = '2';\nmpc.baseMVA = 10;\n"
        "mpc.bus = [\n1 3 0 0 0 0 1 1 0 20 1 1.1 0.9;\n2 1 0 0 0 0 1 1 0 20 1 1.1 0.9;\n];\n"
        "mpc.gen = [\n1 0 0 100 -100 1 10 1 100 -100;\n];\nmpc.branch = [\n1 2 0 0.0001 0 5 0 0 0 0 1 -360 360;\n];\n"
    )
    return {
        "grid": {"use": "matpower", "path": str(folder / "two.m")},
        "generator": [{"name": "G", "bus": 2, "p_max_mw": p_max_mw}],
        "source": list(sources),
        "slots": ["12:00"],
        **more,
    }
