"""Running each variant of a sweep, and keeping only its rows."""

import logging
import os
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from rampcap.config.sweep import Sweep, Variant
from rampcap.jobs.dispatch import job_of, parts_folder
from rampcap.jobs.provenance import jsonable
from rampcap.jobs.sweep_tables import VariantRows, failed_rows, finished_rows, sweep_tables, sweep_warnings
from rampcap.model.errors import RampcapError
from rampcap.model.warnings import warning_record
from rampcap.parallel.dispatcher import dispatching
from rampcap.parallel.executors import Workers
from rampcap.parallel.parts import Job, Steps
from rampcap.results.folder import OutputFolder
from rampcap.results.result import Result, deliver
from rampcap.study.fingerprint import Fingerprinter
from rampcap.study.loading import load_variant, refuse_idle
from rampcap.study.study import Study


def run_sweep(
    study: Study,
    sweep: Sweep,
    steps_of: Callable[[Study, float], Steps[Result]],
    out: str | os.PathLike[str] | None,
    workers: Workers,
) -> Result:
    """`steps_of` are those of a plain run of a study that starts at a time."""
    sweeper = _Sweeper(study, sweep)
    return deliver("sweep", lambda folder: sweeper.run(steps_of, workers, folder), out, sweeper.hashes)


class _Sweeper:
    """It loads each variant twice and holds none: first to know all files and faults, then when its turn comes."""

    def __init__(self, study: Study, sweep: Sweep) -> None:
        self.study, self.sweep, self.fingerprinter = study, sweep, Fingerprinter()
        self.started = time.perf_counter()
        self.rows: dict[str, VariantRows] = {}
        self.record: dict[str, Any] = {}
        self.hashes, self.bundled = dict(study.hashes), dict(study.bundled)
        self.paths, self.fingerprints = dict(study.paths), set[str]()
        for _, loaded in self._loaded():
            self.hashes |= loaded.hashes
            self.bundled |= loaded.bundled
            self.paths |= loaded.paths
            self.fingerprints.add(self.fingerprinter(loaded).hash)

    def _loaded(self) -> Iterator[tuple[Variant, Study]]:
        for variant in (variant for variant in self.sweep.variants if variant.name not in self.rows):
            try:
                refuse_idle(loaded := load_variant(self.study, variant))
                yield variant, loaded
            except RampcapError as error:
                self._keep(failed_rows(self.sweep, variant, self.study, error))

    def run(
        self, steps_of: Callable[[Study, float], Steps[Result]], workers: Workers, folder: OutputFolder | None
    ) -> Result:
        study, sweep = self.study, self.sweep
        study.registry.notify("study_started", study=study, slots=study.settings.chosen_slots)
        under_way: dict[Job[Result], tuple[Variant, Study]] = {}

        def jobs() -> Iterator[Job[Result]]:
            for variant, loaded in self._loaded():
                job = job_of(loaded, steps_of(loaded, time.perf_counter()), self.fingerprinter)
                under_way[job] = variant, loaded
                yield job

        with dispatching(workers, parts_folder(folder), self.fingerprints) as dispatcher:
            for job in dispatcher.finish(jobs()):
                if job.outcome:
                    self._note(job.outcome.record)
                    self._keep(finished_rows(sweep, under_way.pop(job)[0], job.outcome))
                elif job.error:
                    self._keep(failed_rows(sweep, *under_way.pop(job), job.error))
            rows = [self.rows[variant.name] for variant in sweep.variants]
            if rows[0].failure and not self.record:
                raise rows[0].failure  # with nothing to show, earlier results are worth more

        record = {
            "name": study.name,
            "study": study.as_written(),
            "seed": study.settings.seed,
            **self.record,
            "input_hashes": self.hashes,
            "bundled": self.bundled,
            **warning_record(sweep_warnings(sweep, rows, study.warnings), study.settings.accept),
            "sweep": {"keys": sweep.keys, "reference": sweep.reference},
            "written": _as_written(sweep, self.paths),
            "reused_parts": dispatcher.cache.reused,
            "timings": {"total_s": time.perf_counter() - self.started},
        }
        result = Result("sweep", sweep_tables(sweep, rows), jsonable(record), study.registry)
        study.registry.notify("study_finished", result=result)
        return result

    def _note(self, record: Mapping[str, Any]) -> None:
        """Gather the versions of all variants' plugins."""
        self.record = self.record or {key: record[key] for key in ("versions", "code_hashes", "groups")}
        self.record["versions"]["plugins"] |= record["versions"]["plugins"]
        self.record["code_hashes"] |= record["code_hashes"]
        if self.record["groups"] != record["groups"]:
            self.record["groups"] = []  # no one grouping holds for the sweep

    def _keep(self, rows: VariantRows) -> None:
        self.rows[rows.name] = rows
        what = f"failed: {rows.failure}" if rows.failure else "is done."
        logging.getLogger("rampcap").info("[%d/%d] %s %s", len(self.rows), len(self.sweep.variants), rows.name, what)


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
