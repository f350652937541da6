"""Reading pandapower's JSON as plain data.

pandapower's own loader imports each module that a file names, also from inside the strings and cells that it
decodes. So the file never reaches it: the types that pandapower writes are decoded here, and nothing is imported.
"""

import json
from typing import Any

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_grids.pandapower.frames import typed

_CURE = "Save the net with pandapower.to_json."
_SEQUENCES = {"tuple", "set", "frozenset", "list", "Index", "Int64Index", "RangeIndex", "MultiIndex"}
_DRAWINGS = {"geopandas", "shapely", "geojson", "networkx"}
_OWN_OBJECTS = ("pandapower.control.", "pandapower.timeseries.", "pandapower.protection.")


@attrs.frozen
class SavedObject:
    """One of pandapower's controllers, curves or relays, as its class's name and its attributes."""

    kind: str
    state: Any


def parts_of_json(text: str) -> dict[str, Any]:
    """The net's tables and settings by name."""
    parts = decoded_json(text)
    if not isinstance(parts, dict) or "bus" not in parts:
        raise rampcap.InputError(f"this JSON file is not a pandapower net: it has no bus table. {_CURE}")
    # Before version 1.5, a table was a dict of columns and the settings were a table too.
    settings = parts.pop("parameters", None)
    if isinstance(settings, dict) and isinstance(settings.get("parameter"), dict):
        parts |= settings["parameter"]
    if isinstance(parts["bus"], dict):
        parts |= {name: pd.DataFrame(part) for name, part in parts.items() if _is_columns(name, part)}
    return parts


def decoded_json(text: str) -> Any:
    try:
        return json.loads(text, object_hook=_decoded)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}" if error.doc is text else "a table inside it"
        raise rampcap.InputError(f"this is not valid JSON ({place}: {error.msg}). {_CURE}") from None
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError) as error:
        raise rampcap.InputError(f"the JSON is not as pandapower writes it ({error!r:.200}). {_CURE}") from error


def _is_columns(name: str, part: object) -> bool:
    columns = isinstance(part, dict) and all(isinstance(column, dict) for column in part.values())
    return columns and name not in ("std_types", "user_pf_options")


def _decoded(saved: dict[str, Any]) -> Any:
    if "_module" not in saved or "_class" not in saved:
        return saved
    module, kind = str(saved["_module"]), str(saved["_class"])
    package = module.partition(".")[0]
    own_keys = {key: value for key, value in saved.items() if key not in ("_module", "_class")}
    content = saved.get("_object", saved.get("_state", own_keys))
    if package == "pandas" and kind == "DataFrame":
        return _frame(_opened(content), saved.get("orient"), saved.get("dtype"))
    if (package, kind) in (("pandapower", "pandapowerNet"), ("pandas", "Series")):
        return _opened(content)
    if package in ("builtins", "pandas") and kind in _SEQUENCES:
        return list(content)
    if (module, kind) == ("builtins", "complex"):
        return complex(content)
    if module == "numpy" and kind == "array":
        return np.array(content)
    if module == "numpy" and kind in ("bool", "bool_"):
        return content in (True, "true")
    if module == "numpy" and kind.rstrip("0123456789") in ("int", "uint", "intc", "longlong", "float"):
        return float(content) if kind.startswith("float") else int(content)
    if package in _DRAWINGS:
        return None
    if module.startswith(_OWN_OBJECTS):
        return SavedObject(kind, _opened(content) if str(content).startswith("{") else content)
    raise rampcap.InputError(
        f"the file holds an object of type '{module:.80}.{kind:.80}', which is not one of pandapower's own, and "
        "loading it could run code. Remove it from the net, and save that again."
    )


def _opened(content: Any) -> Any:
    return json.loads(content, object_hook=_decoded) if isinstance(content, str) else content


def _frame(content: Any, orient: object, dtypes: object) -> pd.DataFrame:
    if orient == "split" or set(content) == {"columns", "index", "data"}:
        frame = pd.DataFrame(content["data"], index=content["index"], columns=content["columns"], dtype=object)
    else:
        frame = pd.DataFrame(content, dtype=object)
    return typed(frame, dtypes if isinstance(dtypes, dict) else {})
