"""A commented study of the user's own grid file."""

import json
import os
from pathlib import Path
from typing import Any

import jinja2

from rampcap.model.errors import InputError
from rampcap.model.network import Network
from rampcap.registry.boundary import Choice
from rampcap.registry.options import keys_of
from rampcap.registry.plugins import Registry
from rampcap.registry.validation import Builder


def study_text(grid: Path, study: Path, registry: Registry, pcc: int | str | None) -> str:
    if not grid.is_file():
        raise InputError(f"--grid: there is no file {grid}.")
    model, network = _read(grid.resolve(), registry, pcc)
    try:
        path = Path(os.path.relpath(grid.resolve(), study.parent.resolve()))
    except ValueError:  # on another drive
        path = grid.resolve()
    environment = jinja2.Environment(trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True)
    environment.filters["toml"] = _toml
    return environment.from_string(Path(__file__).with_suffix(".toml.jinja").read_text("utf-8")).render(
        use=model.entry.name,
        options=keys_of(model.entry.provided),
        path=path.as_posix(),
        pcc=pcc,
        network=network,
        elements=_element_rows(network),
        free_buses=[bus for bus, node in network.node_of_bus.items() if node != network.pcc],
    )


def _read(grid: Path, registry: Registry, pcc: int | str | None) -> tuple[Choice[Any], Network]:
    """With the models that have its suffix among their `suffixes`, or else with any that takes a `path`."""
    models = [each for each in registry.of_kind("grid") if not each.defect() and "path" in keys_of(each.provided)]
    claiming = [each for each in models if grid.suffix.lower() in getattr(each.provided, "suffixes", ())]
    refusals = []
    for entry in claiming or sorted(models, key=lambda each: each.name):
        try:
            model = Choice(entry, Builder(Path).build(entry.provided, {"path": grid}))
            with model.blamed():
                return model, model.plugin.network(pcc)
        except InputError as error:
            refusals.append(error)
    raise refusals[0] if refusals else InputError("no installed grid model reads a file.")


def _element_rows(network: Network) -> list[dict[str, Any]]:
    if (elements := network.elements) is None:
        return []
    bus_of_node = {node: bus for bus, node in reversed(list(network.node_of_bus.items()))}
    driven = network.profiles.mva.indptr if network.profiles else [0] * (len(elements) + 1)
    return [
        {"bus": bus_of_node.get(elements.node[number])}
        | row
        | {
            "kind": elements.kind[number],
            "mw": elements.rated_mw[number],
            "driven": driven[number + 1] > driven[number],
        }
        for number, row in enumerate(elements.columns.to_dict("records"))
    ]


def _toml(value: object) -> str:
    """A value on one line, which is safe in a comment too."""
    text = json.dumps(value, ensure_ascii=False, default=lambda number: number.item())
    return "".join(each if each.isprintable() else f"\\U{ord(each):08X}" for each in text)
