"""Nets of our own, in the format of the installed pandapower, which takes seconds to import."""

import copy
import functools
import inspect
import random
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandapower
import pandas as pd
from packaging.version import Version
from pandapower.control.util import characteristic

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
# pandapower 3.4.0 to 3.5.4 call their own format 3.1.0, and yet model the tables of this one.
_KNOWN_FORMAT = Version("3.3.0")
# Results, drawings, costs and catalogues, none of which a power flow reads.
_UNUSED_STARTS = ("_", "res_", "measurement", "group", "dtypes")
_UNUSED_ENDS = ("_geodata", "_cost", "std_types", "profiles")


@contextmanager
def refused_if_pandapower_cannot(action: str) -> Iterator[None]:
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
    return net, [note] if drawn else []


def _makes_a_net(name: str, value: object) -> bool:
    if name.startswith("_") or not inspect.isfunction(value) or "pandapower.networks" not in value.__module__:
        return False
    parameters = inspect.signature(value).parameters.values()
    return all(each.default is not each.empty or each.kind is each.VAR_KEYWORD for each in parameters)


def checked_net(net: object) -> Net:
    if not isinstance(net, pandapower.pandapowerNet):
        raise rampcap.InputError(
            f"'network' must be a name in pandapower.networks or a pandapower net, not a {type(net).__name__}. "
            "Give a file as 'path'."
        )
    return net


@functools.cache
def _empty_net() -> Net:
    """Building one takes ten times as long as a copy."""
    return pandapower.create_empty_network(add_stdtypes=False)


def net_of_parts(parts: Mapping[str, Any]) -> tuple[Net, list[str]]:
    """A new net in the installed version's format, and what the user should know about the conversion."""
    net = copy.deepcopy(_empty_net())
    with refused_if_pandapower_cannot("read the net"):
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
    table = table.assign(**dict.fromkeys(table.columns.intersection(["geo", "coords"])))  # blank, for the conversion
    if table.index.astype(str).str.fullmatch(r"-?\d{1,18}").all():
        table.index = table.index.astype(np.int64)
    if name in ("controller", "protection"):  # never run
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
        # A spline builds its interpolator on first use: if that is None, or before pandapower 3.5 if it is missing.
        unbuilt = {"_interpolator": None} if Version(pandapower.__version__) >= Version("3.5") else {}
        return _CURVES[cell.kind].from_dict({k: v for k, v in cell.state.items() if k != "_interpolator"} | unbuilt)
    return cell


def _prepare_versions(net: Net, parts: Mapping[str, Any]) -> None:
    """Make the net say which format its tables are in, which the new empty net around them does not."""
    in_kw = any("p_kw" in net[table] for table in ("load", "sgen", "gen")) or "sn_kva" in parts
    net.version = str(parts.get("version", "1.0" if in_kw else "2.0.0"))
    net.format_version = str(parts.get("format_version", net.version))
    major = int(net.format_version.partition(".")[0])
    saved, installed = min(Version(net.format_version), Version(net.version)), Version(pandapower.__format_version__)
    if saved > max(installed, _KNOWN_FORMAT):
        raise rampcap.InputError(
            f"the net's format, {saved}, is newer than pandapower {pandapower.__version__} knows. Update pandapower."
        )
    if saved > installed:
        net.format_version = str(installed)
    if in_kw and major >= 2:
        raise rampcap.InputError(
            f"the net is marked as version {net.format_version} but has powers in kW, as before version 2. "
            "Correct its version."
        )
    if major < 2:  # files left out their empty tables, which the conversion expects in kW
        for table in ("sgen", "gen"):
            if net[table].empty:
                net[table] = net[table].rename(columns={"p_mw": "p_kw", "q_mvar": "q_kvar"})
