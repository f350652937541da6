"""What curves and tap changers cost, and the same ramps by other libraries' controllers.

Run as `python -m tests.benchmarks.controls`. Times are the best of several, in CPU time on one thread.
"""

import os

import numpy as np
import pandapower
import pandapower.networks
import pandas as pd
import power_grid_model as pgm
from pandapower import control
from pandapower.control.controller.DERController import DERController, QModelQVCurve
from threadpoolctl import threadpool_limits

import rampcap
from tests.benchmarks.solver import best_us, plain_data, tuned
from tests.benchmarks.solver_peers import KV, Pandapower, PowerGridModel

SCENARIOS = 8000
TAPS, STEP_PU = 9, 0.0125
MOST_INPUTS = {"PV": 1000, "WT": 20, "EV": 0.8}


def equipment(curves):
    """Two units and two plants that may follow curves, a plain unit and a car park."""

    def curve(rated_mva, points="ieee1547-b"):
        return {"rated_mva": rated_mva, "volt_var": points} if curves else {}

    steeper = {"v_pu": [0.96, 0.99, 1.01, 1.04], "q_pu": [0.33, 0, 0, -0.33]}
    return {
        "generator": [
            {"name": "G1", "bus": 12, "p_max_mw": 5.0, **curve(5.6)},
            {"name": "G2", "bus": 30, "p_max_mw": 5.0, **curve(5.6)},
            {"name": "G3", "bus": 24, "p_max_mw": 3.0},
        ],
        "source": [
            {"use": "pv", "name": "PV", "bus": 17, "rated_mw": 1.5, **curve(1.5)},
            {"use": "wind", "name": "WT", "bus": 32, "rated_mw": 2.0, **curve(2.2, steeper)},
            {"use": "ev", "name": "EV", "bus": 8, "rated_mw": 0.8},
        ],
    }


def with_curves(curves):
    grid = {"use": "ieee33", "vmin_pu": 0.9, "vmax_pu": 1.06, "line_rating_ka": 0.45}
    return rampcap.load_study({"grid": grid, **equipment(curves)})


def with_taps(moving):
    """The same feeder behind a weak transformer, whose tap steps as the export draws reactive power through it."""
    net = pandapower.networks.case33bw()
    net.line = net.line[net.line.in_service].assign(max_i_ka=0.45)
    net.ext_grid["bus"] = high = pandapower.create_bus(net, 110)
    pandapower.create_transformer_from_parameters(
        *(net, high, 0, 16, 110, 12.66, 4, 14, 0, 0),
        **{"tap_side": "hv", "tap_changer_type": "Ratio", "tap_step_percent": 100 * STEP_PU},
        **{"tap_min": -TAPS, "tap_max": TAPS, "tap_neutral": 0, "tap_pos": 0},
    )
    study = {"grid": {"use": "pandapower", "network": net, "vmin_pu": 0.85, "vmax_pu": 1.2}, **equipment(False)}
    for unit in study["generator"]:
        unit["power_factor"] = 0.9
    changers = [{"name": "Main", "transformer": "trafo 0", "lower_pu": 0.99, "upper_pu": 1.01}]
    return rampcap.load_study(study | {"tap_changer": changers * moving})


class RunControl(Pandapower):
    """`run_control` with a `DERController` for each curve and a `DiscreteTapControl`, from where they last stood."""

    def __init__(self, problem):
        super().__init__(problem)
        net = self.net
        for each in problem.inverters:
            sgen = each.device if each.device >= 0 else len(problem.devices) + each.unit
            net.sgen.loc[sgen, "sn_mva"] = each.rated_mva
            points = {"vm_points_pu": each.volt_var.v_pu, "q_points_pu": each.volt_var.value / each.rated_mva}
            DERController(
                net,
                sgen,
                q_model=QModelQVCurve(points),
                saturate_sn_mva=each.rated_mva,
                max_p_error=1e-4,
                max_q_error=1e-4,
            )
        for each in problem.tap_changers:
            net.line.loc[self.tapped, "in_service"] = False
            z_percent = 100 * self.impedance_pu[self.tapped]
            pandapower.create_transformer_from_parameters(
                *(net, *self.ends[self.tapped], self.base_mva, KV, KV, z_percent.real, abs(z_percent), 0, 0),
                **{"tap_side": "hv", "tap_changer_type": "Ratio", "tap_step_percent": 100 * STEP_PU},
                **{"tap_min": -TAPS, "tap_max": TAPS, "tap_neutral": 0, "tap_pos": 0},
            )
            control.DiscreteTapControl(net, 0, each.lower_pu, each.upper_pu)

    def flow(self, injection_mva):
        net, voltage_pu, export_mw = self.net, [], []
        for row in injection_mva:
            net.sgen["p_mw"], net.sgen["q_mvar"], net.trafo["tap_pos"] = row.real, row.imag, 0
            for each in net.controller.object:
                if isinstance(each, DERController):
                    each.p_series_mw = net.sgen.p_mw.loc[each.element_index].copy()
            control.run_control(net, max_iter=100, init="results", lightsim2grid=False, tolerance_mva=1e-6)
            voltage_pu.append(net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree)))
            export_mw.append(-net.res_ext_grid.p_mw.sum())
        return self.from_voltages(np.array(voltage_pu))[0], np.array(export_mw)


class TapRegulator(PowerGridModel):
    """power-grid-model's `transformer_tap_regulator`, which steps until the voltage is in its band."""

    def __init__(self, problem):
        super().__init__(problem)
        self.options = {"tap_changing_strategy": pgm.TapChangingStrategy.any_valid_tap}

    def tables(self, problem):
        tables, (changer,), z_pu = super().tables(problem), problem.tap_changers, self.impedance_pu[self.tapped]
        tables["line"]["from_status"] = tables["line"]["to_status"] = np.arange(len(self.ends)) != self.tapped
        number = sum(len(next(iter(columns.values()))) for columns in tables.values())
        volts, va = KV * 1e3, self.base_mva * 1e6
        return tables | {
            "transformer": {"from_node": self.ends[[self.tapped], 0], "to_node": self.ends[self.tapped, 1]}
            | {"from_status": 1, "to_status": 1, "u1": volts, "u2": volts, "sn": va, "uk": abs(z_pu)}
            | {"pk": z_pu.real * va, "i0": 0, "p0": 0, "winding_from": 1, "winding_to": 1, "clock": 0, "tap_side": 0}
            | {"tap_pos": 0, "tap_nom": 0, "tap_min": -TAPS, "tap_max": TAPS, "tap_size": STEP_PU * volts},
            "transformer_tap_regulator": {"regulated_object": [number], "status": 1, "control_side": 1}
            | {"u_set": (changer.lower_pu + changer.upper_pu) / 2 * volts}
            | {"u_band": (changer.upper_pu - changer.lower_pu) * volts},
        }


def compare(name, study_of, peers):
    study, plain = study_of(True), study_of(False)
    inputs = pd.DataFrame(np.random.default_rng(0).random((SCENARIOS, 3)), columns=list(MOST_INPUTS)) * MOST_INPUTS
    answer = rampcap.solve(study, inputs)
    ours, without = (best_us(lambda each=each: rampcap.solve(each, inputs), SCENARIOS) for each in (study, plain))
    print(f"{name}: {ours:.2f} µs, {ours / without:.1f} × the {without:.2f} µs without")
    if study.microgrid.problem.tap_changers:
        solver, data = study.solver.plugin, plain_data(study, inputs)
        first, last = (solver.flow(*data, tau).tap_position for tau in (np.zeros(SCENARIOS), solver.solve(*data).tau))
        print(f"  {np.nanmean(np.abs(last - first)):.1f} tap steps a ramp")
    easy = (answer.status == "ok") & (answer.start_mw == 0)
    for kind, count in peers:
        us, flows, error_mw = tuned(kind, study, inputs[easy][:count], answer.rsc_mw[easy][:count], share=0.8)
        print(f"  {kind.__name__:15} {us:9.0f} µs {us / ours:7.0f} × ours; {flows} flows, off by {error_mw:.0e} MW")


if __name__ == "__main__":
    os.environ["NUMBA_NUM_THREADS"] = "1"
    with threadpool_limits(1):
        compare("four volt-var curves", with_curves, [(RunControl, 5)])
        compare("a tap changer", with_taps, [(TapRegulator, 500), (RunControl, 5)])
