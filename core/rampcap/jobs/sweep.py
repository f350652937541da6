"""Running each variant of a sweep, and keeping only its rows."""

import logging
import os
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from rampcap.config.sweep import Sweep, Variant
from rampcap.jobs.dispatch import job_of, parts_folder
from rampcap.jobs.provenance import jsonable, provenance
from rampcap.jobs.stages import assess_day
from rampcap.jobs.sweep_tables import VariantRows, failed_rows, finished_rows, sweep_tables, sweep_warnings
from rampcap.model.errors import InputError, RampcapError
from rampcap.parallel.dispatcher import dispatching
from rampcap.parallel.executors import Workers
from rampcap.parallel.parts import Job, Steps
from rampcap.results.folder import OutputFolder
from rampcap.results.result import Result, deliver
from rampcap.study.fingerprint import Fingerprinter
from rampcap.study.loading import load_variant, refuse_idle
from rampcap.study.study import Study


def run_sweep(study: Study, sweep: Sweep, out: str | os.PathLike[str] | None, workers: Workers) -> Result:
    sweeper = _Sweeper(study, sweep)
    return deliver("sweep", lambda folder: sweeper.run(workers, folder), out, sweeper.hashes)


class _Sweeper:
    """It loads each variant twice and holds none: first to know all files and faults, then when its turn comes."""

    def __init__(self, study: Study, sweep: Sweep) -> None:
        self.study, self.sweep, self.fingerprinter = study, sweep, Fingerprinter()
        self.started = time.perf_counter()
        self.rows: dict[str, VariantRows] = {}
        self.errors: dict[str, Exception] = {}
        self.record: dict[str, Any] = {}
        self.hashes, self.bundled = dict(study.hashes), dict(study.bundled)
        self.paths, self.fingerprints = dict(study.paths), set[str]()
        for variant in sweep.variants:
            if loaded := self._load(variant):
                self.hashes |= loaded.hashes
                self.bundled |= loaded.bundled
                self.paths |= loaded.paths
                self.fingerprints.add(self.fingerprinter(loaded).hash)

    def _load(self, variant: Variant) -> Study | None:
        try:
            loaded = load_variant(self.study, variant)
            refuse_idle(loaded)
        except RampcapError as error:
            self._fail(variant, error, None)
            return None
        return loaded

    def run(self, workers: Workers, folder: OutputFolder | None) -> Result:
        study, sweep = self.study, self.sweep
        study.registry.notify("study_started", study=study, slots=study.settings.chosen_slots)
        variants: dict[Job[VariantRows], tuple[Variant, Study]] = {}

        def jobs() -> Iterator[Job[VariantRows]]:
            for variant in sweep.variants:
                if variant.name not in self.rows and (loaded := self._load(variant)):
                    job = job_of(loaded, self._steps(variant, loaded), self.fingerprinter)
                    variants[job] = variant, loaded
                    yield job

        with dispatching(workers, parts_folder(folder), self.fingerprints) as dispatcher:
            for job in dispatcher.finish(jobs()):
                variant, loaded = variants.pop(job)
                if job.outcome:
                    self.rows[variant.name] = job.outcome
                    self._announce(variant, "is done.")
                elif job.error:
                    self._fail(variant, job.error, loaded)
            if len(self.errors) == len(sweep.variants):
                raise self.errors[sweep.variants[0].name]  # with nothing to show, earlier results are worth more

        rows = [self.rows[variant.name] for variant in sweep.variants]
        result = Result("sweep", sweep_tables(sweep, rows), self._record(rows, dispatcher.cache.reused), study.registry)
        study.registry.notify("study_finished", result=result)
        return result

    def _steps(self, variant: Variant, loaded: Study) -> Steps[VariantRows]:
        record = provenance(loaded, [])  # first, so that wrong data stops the variant before any solve
        day = yield from assess_day(loaded)
        self._note(record)
        return finished_rows(self.sweep, variant, loaded, day, record["warnings"])

    def _note(self, record: dict[str, Any]) -> None:
        """Gather the versions of all variants' plugins."""
        self.record = self.record or record
        self.record["versions"]["plugins"] |= record["versions"]["plugins"]
        self.record["code_hashes"] |= record["code_hashes"]
        if self.record["groups"] != record["groups"]:
            self.record["groups"] = []  # no one grouping holds for the sweep

    def _fail(self, variant: Variant, error: Exception, loaded: Study | None) -> None:
        text = str(error) if isinstance(error, RampcapError) else repr(error)
        # Not the error itself, whose traceback would keep the variant's data alive.
        self.errors[variant.name] = (InputError if isinstance(error, InputError) else RampcapError)(text)
        self.rows[variant.name] = failed_rows(self.sweep, variant, loaded or self.study, text)
        self._announce(variant, f"failed: {text}")

    def _announce(self, variant: Variant, what: str) -> None:
        logging.getLogger("rampcap").info("[%d/%d] %s %s", len(self.rows), len(self.sweep.variants), variant.name, what)

    def _record(self, rows: list[VariantRows], reused: int) -> dict[str, Any]:
        study, sweep = self.study, self.sweep
        own = {
            "name": study.name,
            "study": study.as_written(),
            "seed": study.settings.seed,
            "input_hashes": self.hashes,
            "bundled": self.bundled,
            "warnings": sweep_warnings(sweep, rows, study.warnings),
            "sweep": {"keys": sweep.keys, "reference": sweep.reference},
            "written": _as_written(sweep, self.paths),
            "reused_parts": reused,
            "timings": {"total_s": time.perf_counter() - self.started},
        }
        return self.record | dict(jsonable(own))


def _as_written(sweep: Sweep, found: Mapping[tuple[str, str], Path]) -> dict[str, Any]:
    """What it takes to repeat the sweep. The resolved study will not do: a default may depend on a swept key."""
    paths: dict[str, Path] = {}

    def kept(value: Any) -> Any:
        if isinstance(value, str | Path) and (path := found.get(sweep.document.mention(value))):
            # Two files of an `extends` line may mean different files by one text.
            text = str(value) if paths.setdefault(str(value), path) == path else str(path)
            paths[text] = path
            return text
        if isinstance(value, type):
            return value.__name__
        if type(value) is dict:
            return {key: kept(inner) for key, inner in value.items()}
        return [kept(inner) for inner in value] if isinstance(value, list | tuple | range) else value

    # The sweep first, so that its text, of which the variants' names are made, stays as it is.
    return {"tables": kept({"sweep": sweep.table, **sweep.document.tables}), "paths": paths}
