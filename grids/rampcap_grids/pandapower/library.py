"""All calls into pandapower, which takes seconds to import."""

import copy
import inspect
import random
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np
import pandapower
import pandas as pd
from pandapower.auxiliary import _init_runpp_options
from pandapower.control.util import characteristic
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower import idx_brch, idx_bus, idx_gen
from pandapower.pypower.makeYbus import branch_vectors

import rampcap
from rampcap_grids.pandapower.json_file import SavedObject
from rampcap_grids.pandapower.refusals import refuse_unclear_states
from rampcap_grids.wording import listed

Net = Any

_CURVES = {
    "Characteristic": characteristic.Characteristic,
    "SplineCharacteristic": characteristic.SplineCharacteristic,
    "LogSplineCharacteristic": characteristic.LogSplineCharacteristic,
}
# Results, drawings, costs and catalogues, none of which a power flow reads.
_UNUSED_STARTS = ("_", "res_", "measurement", "group", "dtypes")
_UNUSED_ENDS = ("_geodata", "_cost", "std_types", "profiles")
_NO_Q_LIMIT_MVAR = 1e8


@attrs.frozen(eq=False, kw_only=True)
class Circuit:
    """pandapower's own per-unit model of what is supplied. Shapes are as in `rampcap.Nodes` and `Branches`.

    Attributes:
        demand_mva: What everything but `gen` and `ext_grid` draws at 1 pu.
        p_shares, q_shares: (3, nodes). The parts of it that go with |V|⁰, |V|¹ and |V|².
        gen_node, gen_q_mvar: (generators,) and (generators, 2). Where each sits, and its bounds.
        branch_rows: For each table, the numbers of its branches, and their positions in it. A three-winding
            transformer's positions count through all high, then all medium, then all low windings.
    """

    node_of_bus: dict[int, int]
    base_kv: rampcap.FloatArray
    external: rampcap.BoolArray
    holding: rampcap.BoolArray
    voltage_pu: rampcap.ComplexArray
    shunt_mva: rampcap.ComplexArray
    demand_mva: rampcap.ComplexArray
    p_shares: rampcap.FloatArray
    q_shares: rampcap.FloatArray
    gen_node: rampcap.IntArray
    gen_q_mvar: rampcap.FloatArray
    ends: rampcap.IntArray
    admittance_pu: rampcap.ComplexArray
    shift_rad: rampcap.FloatArray
    branch_rows: dict[str, tuple[rampcap.IntArray, rampcap.IntArray]]


@contextmanager
def _refused_if_pandapower_cannot(action: str) -> Iterator[None]:
    """pandapower has no error type of its own for a faulty net."""
    try:
        yield
    except rampcap.InputError:
        raise
    except Exception as error:
        raise rampcap.InputError(
            f"pandapower {pandapower.__version__} cannot {action}: {type(error).__name__}: {error}. "
            "Correct it so that pandapower.runpp takes it."
        ) from error


def built_in_net(name: str) -> tuple[Net, list[str]]:
    from pandapower import networks

    makers = {key: value for key, value in vars(networks).items() if _makes_a_net(key, value)}
    if name not in makers:
        hint = "Give a file as 'path'." if "." in name else rampcap.nearest(name, makers)
        raise rampcap.InputError(f"'network' is '{name}', which pandapower.networks does not have. {hint}")
    callers_state = random.getstate()
    try:
        random.seed(0)
        net = makers[name]()
        drawn = random.getstate() != random.Random(0).getstate()
    finally:
        random.setstate(callers_state)
    note = f"pandapower draws parts of '{name}' at random. rampcap always takes the draw after random.seed(0)."
    return copy_of(net)[0], [note] if drawn else []


def _makes_a_net(name: str, value: object) -> bool:
    if name.startswith("_") or not inspect.isfunction(value) or "pandapower.networks" not in value.__module__:
        return False
    parameters = inspect.signature(value).parameters.values()
    return all(each.default is not each.empty or each.kind is each.VAR_KEYWORD for each in parameters)


def copy_of(net: object) -> tuple[Net, list[str]]:
    if not isinstance(net, pandapower.pandapowerNet):
        raise rampcap.InputError(
            f"'network' must be a name in pandapower.networks or a pandapower net, not a {type(net).__name__}. "
            "Give a file as 'path'."
        )
    return net_of_parts(net)


def net_of_parts(parts: Mapping[str, Any]) -> tuple[Net, list[str]]:
    """A new net in the installed version's format, and what the user should know about the conversion."""
    net = pandapower.create_empty_network()
    with _refused_if_pandapower_cannot("read the net"):
        for name, part in parts.items():
            if not (name.startswith(_UNUSED_STARTS) or name.endswith(_UNUSED_ENDS)):
                if isinstance(net.get(name), pd.DataFrame) and not isinstance(part, pd.DataFrame):
                    raise rampcap.InputError(f"'{name}' is not a table. Save the net again with pandapower.")
                net[name] = _own_table(name, part) if isinstance(part, pd.DataFrame) else copy.copy(part)
        refuse_unclear_states(net)
        _prepare_versions(net, parts)
        shifters = net.trafo.index[net.trafo.get("tap_phase_shifter", pd.Series(False, net.trafo.index)).eq(True)]
        pandapower.convert_format(net)
    if not len(changed := [row for row in shifters if net.trafo.tap_changer_type[row] == "Ratio"]):
        return net, []
    return net, [
        f"pandapower now reads the ideal phase shifters of trafo {listed(changed)} as ratio taps, and so does "
        "rampcap. Set their tap_changer_type to 'Ideal' to keep them as they were."
    ]


def _own_table(name: str, table: pd.DataFrame) -> pd.DataFrame:
    table = table.drop(columns=["geo", "coords"], errors="ignore").copy()
    if table.index.astype(str).str.fullmatch(r"-?\d{1,18}").all():
        table.index = table.index.astype(np.int64)
    if name in ("controller", "protection"):  # never run, so only their presence matters
        return table.assign(**{key: table[key].map(_inert) for key in ("object", "controller") if key in table})
    if "characteristic" in name:
        return table.assign(**{key: table[key].map(_curve) for key in table.select_dtypes(object)})
    return table


class _Inert:
    """Stands in for a controller while the format is converted."""


def _inert(_: object) -> _Inert:
    return _Inert()


def _curve(cell: object) -> object:
    if isinstance(cell, SavedObject) and cell.kind in _CURVES:
        return _CURVES[cell.kind].from_dict({**cell.state, "_interpolator": None})  # splines build theirs on first use
    return cell


def _prepare_versions(net: Net, parts: Mapping[str, Any]) -> None:
    """Make the net say which format its tables are in, which the new empty net around them does not."""
    in_kw = any("p_kw" in net[table] for table in ("load", "sgen", "gen")) or "sn_kva" in parts
    net.version = str(parts.get("version", "1.0" if in_kw else "2.0.0"))
    net.format_version = str(parts.get("format_version", net.version))
    major = int(net.format_version.partition(".")[0])
    if in_kw and major >= 2:
        raise rampcap.InputError(
            f"the net is marked as version {net.format_version} but has powers in kW, as before version 2. "
            "Correct its version."
        )
    if major < 2:  # files left out their empty tables, which the conversion expects in kW
        for table in ("sgen", "gen"):
            if net[table].empty:
                net[table] = net[table].rename(columns={"p_mw": "p_kw", "q_mvar": "q_kvar"})


def circuit_of(net: Net) -> Circuit:
    """What `runpp(net, enforce_q_lims=True)` would solve. No flow is run, so none has to converge."""
    net = copy.deepcopy(net)
    stated = {"trafo_model": "t", "calculate_voltage_angles": True, "voltage_depend_loads": True}
    with _refused_if_pandapower_cannot("model the net"), np.errstate(all="ignore"):
        _init_runpp_options(
            net,
            **({"enforce_p_lims": False} | stated | net.user_pf_options),
            algorithm="nr",
            init="flat",
            max_iteration=10,
            tolerance_mva=1e-8,
            trafo_loading="current",
            enforce_q_lims=True,
            check_connectivity=True,
            numba=False,
            lightsim2grid=False,
        )
        _, model = _pd2ppc(net)
        return _circuit(net, model)


def _circuit(net: Net, model: Mapping[str, Any]) -> Circuit:
    bus, gen, branch = model["bus"], model["gen"], model["branch"].real
    lookups, in_use = net._pd2ppc_lookups, model["internal"]["branch_is"]
    rows = {}
    for table, (first, last) in lookups["branch"].items():
        positions = np.flatnonzero(in_use[first:last])
        rows[table] = (in_use[:first].sum() + np.arange(len(positions)), positions)

    # Elements without a usable impedance come out as NaN, so that the caller can name them.
    usable = np.isfinite(branch[:, [idx_brch.BR_R, idx_brch.BR_X, idx_brch.BR_B, idx_brch.TAP]]).all(axis=1)
    usable &= branch[:, [idx_brch.BR_R, idx_brch.BR_X]].any(axis=1)
    admittance = np.full((len(branch), 2, 2), np.nan, dtype=complex)
    to_to, from_from, from_to, to_from = branch_vectors(branch[usable], usable.sum())
    admittance[usable] = np.array([[from_from, from_to], [to_from, to_to]]).transpose(2, 0, 1)

    def shares(current: int, impedance: int) -> rampcap.FloatArray:
        return np.array([1 - bus[:, current] - bus[:, impedance], bus[:, current], bus[:, impedance]])

    nodes = lookups["bus"][net.bus.index]
    q_mvar = gen[:, [idx_gen.QMIN, idx_gen.QMAX]]
    return Circuit(
        node_of_bus={int(b): int(node) for b, node in zip(net.bus.index, nodes, strict=True) if node < len(bus)},
        base_kv=bus[:, idx_bus.BASE_KV],
        external=bus[:, idx_bus.BUS_TYPE] == idx_bus.REF,
        holding=bus[:, idx_bus.BUS_TYPE] == idx_bus.PV,
        voltage_pu=bus[:, idx_bus.VM] * np.exp(1j * np.radians(bus[:, idx_bus.VA])),
        shunt_mva=bus[:, idx_bus.GS] + 1j * bus[:, idx_bus.BS],
        demand_mva=bus[:, idx_bus.PD] + 1j * bus[:, idx_bus.QD],
        p_shares=shares(idx_bus.CID_P, idx_bus.CZD_P),
        q_shares=shares(idx_bus.CID_Q, idx_bus.CZD_Q),
        gen_node=gen[:, idx_gen.GEN_BUS].astype(np.int64),
        gen_q_mvar=np.where(np.abs(q_mvar) < _NO_Q_LIMIT_MVAR, q_mvar, np.copysign(np.inf, q_mvar)),
        ends=branch[:, [idx_brch.F_BUS, idx_brch.T_BUS]].astype(np.int64),
        admittance_pu=admittance,
        shift_rad=np.radians(branch[:, idx_brch.SHIFT]),
        branch_rows=rows,
    )
