"""How many more megawatts a microgrid can promise the main grid, hour by hour, at a chosen confidence."""

from rampcap.jobs.backtest import backtest
from rampcap.jobs.run import run
from rampcap.jobs.site import site
from rampcap.microgrid.solving import solve
from rampcap.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from rampcap.model.contracts import (
    BundledStudy,
    Enhancement,
    Experiment,
    GridModel,
    Inputs,
    Model,
    Reader,
    Sensitivity,
    Solver,
    Source,
    Surrogate,
)
from rampcap.model.controls import Controllers, Curve, Inverter, TapChanger, Taps
from rampcap.model.data import DataRequest, Ensemble, Quantiles, Quantity, Reading, Records
from rampcap.model.elements import Elements, Profiles
from rampcap.model.errors import InputError, PluginError, RampcapError, located, nearest
from rampcap.model.network import Branches, Network, Nodes
from rampcap.model.planning import Day, Plan
from rampcap.model.problem import Bounds, Devices, Flow, Limit, PccLoad, RampProblem, Scenarios, Solution, Status, Units
from rampcap.model.storage import Storage
from rampcap.registry.hooks import hookimpl
from rampcap.results.result import Result, load_result
from rampcap.study.loading import load_study
from rampcap.study.study import Study

__all__ = [
    "BoolArray",
    "Bounds",
    "Branches",
    "BundledStudy",
    "ComplexArray",
    "Controllers",
    "Curve",
    "DataRequest",
    "Day",
    "Devices",
    "Elements",
    "Enhancement",
    "Ensemble",
    "Experiment",
    "FloatArray",
    "Flow",
    "GridModel",
    "InputError",
    "Inputs",
    "IntArray",
    "Inverter",
    "Limit",
    "Model",
    "Network",
    "Nodes",
    "PccLoad",
    "Plan",
    "PluginError",
    "Profiles",
    "Quantiles",
    "Quantity",
    "RampProblem",
    "RampcapError",
    "Reader",
    "Reading",
    "Records",
    "Result",
    "Scenarios",
    "Sensitivity",
    "Solution",
    "Solver",
    "Source",
    "Status",
    "Storage",
    "Study",
    "Surrogate",
    "TapChanger",
    "Taps",
    "Units",
    "backtest",
    "hookimpl",
    "load_result",
    "load_study",
    "located",
    "nearest",
    "run",
    "site",
    "solve",
]
