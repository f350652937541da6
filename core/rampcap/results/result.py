"""What a command returns, and how it is kept in a folder."""

import json
import logging
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from rampcap.model.errors import InputError
from rampcap.model.warnings import warning_lines
from rampcap.registry.discovery import discover
from rampcap.registry.plugins import Registry
from rampcap.results.folder import RECORD_FILE, OutputFolder, claim, is_changing
from rampcap.results.notebook import as_html
from rampcap.results.spreadsheet import read_table, text_columns, write_table

FORMAT_VERSION = 1


@attrs.frozen(eq=False, repr=False)
class Result:
    """Tables, and the record of how they were made. Each table is also an attribute: `result.summary`.

    Attributes:
        kind: The command that made it, such as "run" or "backtest".
        tables: DataFrames by the name of their file, the main one first.
        record: What `run.json` holds.
    """

    kind: str
    tables: Mapping[str, pd.DataFrame]
    record: Mapping[str, Any]
    _registry: Registry

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = object.__getattribute__(self, "tables")
        if name not in tables:
            raise AttributeError(f"this result has no table '{name}'; it has {', '.join(tables)}")
        return tables[name]

    def __repr__(self) -> str:
        return "\n".join([self._main_table().to_string(index=False), *(f"Warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        return as_html(self._main_table(), pd.DataFrame({"warnings": self.warnings}))

    def _main_table(self) -> pd.DataFrame:
        return next(iter(self.tables.values())).dropna(axis="columns", how="all").round(3)

    @property
    def warnings(self) -> list[str]:
        return list(self.record["warnings"])

    def figure(self, name: str, slot: str | None = None) -> Any:
        """Draw one of the figures that `rampcap plugins` lists."""
        return self._registry.find("figure", name).provided(self, slot)

    def save(self, folder: str | os.PathLike[str], *, figure_format: str | None = None) -> None:
        """Write the tables, `run.json` and the reports; with "pdf", "svg" or "png", the figures too."""
        with claim(folder, self.kind, map(Path, self.record["input_hashes"])) as held:
            publish(self, held, figure_format)


def publish(result: Result, folder: OutputFolder, figure_format: str | None = None) -> None:
    record = {
        "format_version": FORMAT_VERSION,
        "kind": result.kind,
        **result.record,
        "tables": {name: {"text": text_columns(table)} for name, table in result.tables.items()},
    }
    with folder.staging() as staged:
        for name, table in result.tables.items():
            write_table(table, staged / f"{name}.csv")
        (staged / RECORD_FILE).write_text(json.dumps(record, indent=1, allow_nan=False) + "\n", encoding="utf-8")
    # The numbers are safe by now, whatever a report does.
    write_reports(result, folder, figure_format)


def write_reports(result: Result, folder: OutputFolder, figure_format: str | None) -> list[Path]:
    """The files and folders that the reports have written."""
    with folder.staging(replace=False) as staged:
        result._registry.notify("write_report", result=result, folder=staged, figure_format=figure_format)
        return [folder.path / each.name for each in sorted(staged.iterdir())]


def deliver(
    kind: str, make: Callable[[OutputFolder | None], Result], out: str | os.PathLike[str] | None, inputs: Iterable[Path]
) -> Result:
    """Make a result and, if a folder is named, save it there. The folder is held from the start."""
    if out is None:
        result = _warned(make(None))
    else:
        with claim(out, kind, inputs) as folder:
            result = _warned(make(folder))
            publish(result, folder)
    return result


def _warned(result: Result) -> Result:
    """Before the save, which may fail when the figures have already been shown."""
    for warning in warning_lines(result.record):
        logging.getLogger("rampcap").warning(warning)
    return result


def load_result(folder: str | os.PathLike[str], *, plugins: Iterable[object] = ()) -> Result:
    """Open a saved result. `plugins` are as for `load_study`."""
    path = Path(folder)
    path = path.parent if path.name == RECORD_FILE else path
    for _ in range(3):
        if is_changing(path):
            with claim(path):
                pass  # which completes a save that was cut short
        record = read_record(path / RECORD_FILE)
        tables = _read_tables(path, record)
        # Readers take no lock, so that a folder can be read while a long run holds it.
        if not is_changing(path) and read_record(path / RECORD_FILE) == record:
            kept = {key: value for key, value in record.items() if key not in ("format_version", "kind", "tables")}
            return Result(record["kind"], tables, kept, discover(plugins))
    raise InputError(f"another rampcap keeps writing to {path}. Open it when that has finished.")


def read_record(path: Path) -> dict[str, Any]:
    """A `run.json` of this format or an earlier one."""
    try:
        record = json.loads(path.read_text(encoding="utf-8-sig"))
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} was written by a later rampcap. Upgrade to open it.")
        return dict(record, kind=str(record["kind"]))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name a result that rampcap has written.") from None
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is no {RECORD_FILE} as rampcap writes it ({error!r}). Run the study again.") from None


def _read_tables(path: Path, record: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    try:
        return {
            name: read_table(path / Path(f"{name}.csv").name, columns["text"])
            for name, columns in record["tables"].items()
        }
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Name a folder that rampcap has written.") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"the files in {path} are not as rampcap wrote them ({error}). Run the study again.") from None
