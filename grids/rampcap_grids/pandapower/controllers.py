"""A net's controllers as plain data. None of them is ever run."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_grids.pandapower.circuit import Circuit
from rampcap_grids.pandapower.json_file import SavedObject
from rampcap_grids.pandapower.library import Net
from rampcap_grids.pandapower.refusals import in_service
from rampcap_grids.pandapower.taps import TRANSFORMERS
from rampcap_grids.wording import listed

FAULTS = (ValueError, TypeError, KeyError, AttributeError, IndexError)
"""What reading the state of a damaged controller can raise."""

_FORMER_NAMES = {
    **{"tid": "element_index", "trafotable": "element"},
    **{"u_set": "vm_set_pu", "u_lower": "vm_lower_pu", "u_upper": "vm_upper_pu"},
}
_AUTO_TAP_TOLERANCE_PU = 0.001


@attrs.frozen
class SavedController:
    """`state` holds its attributes under today's names."""

    label: str
    kind: str
    state: Mapping[str, Any]


def plain(thing: object) -> SavedObject:
    """An object of a file or in memory. Anyone's subclass may act otherwise, so it keeps its whole name."""
    if isinstance(thing, SavedObject):
        return thing if isinstance(thing.state, dict) else SavedObject(thing.kind, {})
    cls = type(thing)
    kind = (
        cls.__name__ if cls.__module__.startswith(("pandapower.", "builtins")) else f"{cls.__module__}.{cls.__name__}"
    )
    return SavedObject(kind, getattr(thing, "__dict__", {}))


def saved_controllers(parts: Mapping[str, Any]) -> list[SavedController]:
    """Those in service, in the order in which pandapower runs them."""
    table = parts.get("controller")
    if not isinstance(table, pd.DataFrame) or table.empty:
        return []
    table = in_service(table.rename(columns={"controller": "object"}))
    turns = table.reindex(columns=["level", "order"]).apply(pd.to_numeric, errors="coerce").reset_index(drop=True)
    table = table.iloc[turns.sort_values(["level", "order"], kind="stable").index]
    objects = {index: plain(thing) for index, thing in table.get("object", pd.Series(None, table.index)).items()}
    return [
        SavedController(
            f"controller {index} ({each.kind:.80})",
            each.kind,
            {_FORMER_NAMES.get(k, k): v for k, v in each.state.items()},
        )
        for index, each in objects.items()
    ]


def each_of(value: Any, count: int | None = None) -> list[Any]:
    """An attribute that is one value or one for each element, as a list."""
    value = list(value.values()) if isinstance(value, dict) else value  # a file keeps a Series as a dict
    values = np.ravel(np.array(list(value) if isinstance(value, set | range) else value, dtype=object))
    return list(values if count is None else np.broadcast_to(values, count))


def switched_on(network: rampcap.Network) -> rampcap.Network:
    held = network.controllers
    if held.unknown:
        raise rampcap.InputError(
            f"'controllers': {listed(held.unknown, 4, '; ')}. Correct that or take them out of service, or else leave "
            "'controllers' out and state the controls in the study."
        )
    idle = () if held.tap_changers or held.volt_var else ("'controllers' has no effect: the net holds none that act.",)
    return attrs.evolve(network, controllers=attrs.evolve(held, used=True), warnings=(*network.warnings, *idle))


def controllers_of(
    net: Net,
    circuit: Circuit,
    saved: Sequence[SavedController],
    elements: rampcap.Elements,
    taps: Mapping[str, rampcap.Taps | str],
    starts: Mapping[str, float],
) -> rampcap.Controllers:
    """`ConstControl` belongs to the profiles. `starts` are the positions of taps that pandapower ignores."""
    changers: dict[str, rampcap.TapChanger] = {}
    curves: dict[int, rampcap.Curve] = {}
    unknown = []
    for each in (*saved, *_auto_taps(net, saved)):
        try:
            if each.kind in ("DiscreteTapControl", "ContinuousTapControl"):
                for changer in _tap_changers(net, circuit, each, taps, starts):
                    if (first := changers.setdefault(changer.taps.transformer, changer)) is not changer:
                        raise rampcap.InputError(f"moves the same taps as {first.name}")
            elif each.kind == "DERController":
                curves |= _volt_var(each.state, elements)
            elif each.kind == "str":  # as in the workbooks of most 2.x releases
                raise rampcap.InputError("is in the file only by its name, so save the net as JSON")
            elif each.kind != "ConstControl":
                raise rampcap.InputError("is of a kind that rampcap cannot model")
        except rampcap.InputError as error:
            unknown.append(f"{each.label} {error}")
        except FAULTS as error:
            unknown.append(f"{each.label} is not as pandapower writes it ({error!r:.80})")
    return rampcap.Controllers(tap_changers=tuple(changers.values()), volt_var=curves, unknown=tuple(unknown))


def _auto_taps(net: Net, saved: Sequence[SavedController]) -> Iterator[SavedController]:
    """SimBench's columns as controllers, for the transformers that have none of their own."""
    taken = {
        f"{each.state.get('element')} {index}"
        for each in saved
        if "Tap" in each.kind
        for index in each_of(each.state.get("element_index"))
    }
    for name in TRANSFORMERS:
        table = net[name].reindex(columns=["autoTap", "autoTapSetp", "tap_step_percent", "autoTapSide"])
        numbers = table.iloc[:, :3].apply(pd.to_numeric, errors="coerce").astype(float)
        for index, automatic, set_pu, step_percent in numbers.itertuples():
            if automatic > 0 and f"{name} {index}" not in taken:
                half_pu, side = abs(step_percent) / 200 + _AUTO_TAP_TOLERANCE_PU, table.autoTapSide[index]
                state = {"element": name, "element_index": index, "side": "lv" if pd.isna(side) else str(side).lower()}
                state |= {"vm_lower_pu": set_pu - half_pu, "vm_upper_pu": set_pu + half_pu}
                yield SavedController(f"autoTap of {name} {index}", "DiscreteTapControl", state)


def _tap_changers(
    net: Net,
    circuit: Circuit,
    saved: SavedController,
    taps: Mapping[str, rampcap.Taps | str],
    starts: Mapping[str, float],
) -> Iterator[rampcap.TapChanger]:
    state, continuous = saved.state, saved.kind == "ContinuousTapControl"
    indices, table = each_of(state["element_index"]), state["element"]
    if continuous and not state.get("check_tap_bounds", True):
        raise rampcap.InputError("has 'check_tap_bounds' off, and rampcap keeps a tap within its range")
    keys = ("vm_set_pu", "vm_set_pu") if continuous else ("vm_lower_pu", "vm_upper_pu")
    bands = np.array([each_of(state[key], len(indices)) for key in keys], dtype=float).T
    bands += np.array([-1, 1]) * float(state.get("tol", 1e-3)) * continuous
    for index, (lower_pu, upper_pu) in zip(map(int, indices), bands, strict=True):
        label = f"{table} {index}"
        if table not in TRANSFORMERS or index not in net[table].index:
            raise rampcap.InputError(f"acts on {label}, which the net does not have")
        node = circuit.node_of_bus.get(net[table].at[index, f"{state['side']}_bus"])
        if label not in taps or node is None or circuit.external[node]:
            continue  # as in pandapower
        if isinstance(own := taps[label], str):
            raise rampcap.InputError(f"acts on {label}, which {own}")
        if not 0.5 < lower_pu <= upper_pu < 1.5:
            raise rampcap.InputError(f"has a band of {lower_pu:g} to {upper_pu:g}, which is no voltage in pu")
        if continuous and circuit.holding[node]:
            raise rampcap.InputError("holds a voltage that a generator holds too")
        least_step_pu = np.abs(np.diff(np.log(np.abs(own.ratio))) / np.diff(own.number)).min()
        if not continuous and upper_pu - lower_pu < least_step_pu:
            raise rampcap.InputError(f"has a band narrower than any tap step of {label}, so it would hunt")
        yield rampcap.TapChanger(
            name=saved.label if len(indices) == 1 else f"{saved.label} on {label}",
            taps=own,
            node=node,
            lower_pu=float(lower_pu),
            upper_pu=float(upper_pu),
            start=int(np.abs(own.number - starts[label]).argmin()) if label in starts else own.saved,
            raises=-1 if state["side"] == "hv" else 1,
            continuous=continuous,
        )


def _volt_var(state: Mapping[str, Any], elements: rampcap.Elements) -> dict[int, rampcap.Curve]:
    model = plain(state.get("q_model"))
    if state.get("pqv_area") is not None:
        raise rampcap.InputError("has a 'pqv_area', which rampcap cannot model")
    if model.kind == "str":
        raise rampcap.InputError("has a Q model of which the file keeps only the name, so give it as [grid] volt_var")
    if state["element"] != "sgen" or model.kind not in ("QModelQVCurve", "NoneType"):
        raise rampcap.InputError("is not a QModelQVCurve on static generators")
    indices = each_of(state["element_index"])
    caps_mva = dict(zip(indices, map(float, each_of(state.get("saturate_sn_mva", np.nan), len(indices))), strict=True))
    if model.kind == "NoneType" and np.isnan(list(caps_mva.values())).all():
        return {}
    curve = plain(model.state["qv_curve"]).state
    v_pu, q_pu = (np.array(curve[key], dtype=float) for key in ("vm_points_pu", "q_points_pu"))
    if not (len(v_pu) == len(q_pu) > 1 and (np.diff(v_pu) > 0).all() and (np.diff(q_pu) <= 0).all()):
        raise rampcap.InputError("has a curve whose voltages do not rise, or whose Q rises with them")
    curves = {}
    for number in np.flatnonzero(elements.inverter & elements.columns["index"].isin(indices)).tolist():
        row, rated_mva = elements.columns.iloc[number], elements.rated_mva[number]
        if not np.abs(q_pu * row.scaling).max() * rated_mva <= rated_mva or row.scaling < 0:
            raise rampcap.InputError(f"acts on {elements.label(number)}, whose 'sn_mva' is blank or below its Q")
        cap_mva = caps_mva[row["index"]]
        if not np.isnan(cap_mva) and not (np.isclose(cap_mva * row.scaling, rated_mva) and state.get("q_prio", True)):
            raise rampcap.InputError("saturates otherwise than at 'sn_mva' with priority for Q")
        curves[number] = rampcap.Curve(v_pu, q_pu * rated_mva * row.scaling)
    return curves
