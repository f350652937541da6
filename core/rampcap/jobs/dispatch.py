"""A study's steps as a job for the dispatcher, which knows only functions and keys."""

import os
from pathlib import Path
from typing import TypeVar

from rampcap.parallel.dispatcher import dispatching
from rampcap.parallel.executors import Workers, allowed_threads
from rampcap.parallel.parts import Job, Steps
from rampcap.results.folder import OutputFolder
from rampcap.study.fingerprint import Fingerprinter
from rampcap.study.study import Study

T = TypeVar("T")
MOST_THREADS = 4
"""Much of a slot holds the GIL, so more would only take memory. The solver's own threads use the other cores."""
MOST_VALUES = 4_000_000
"""Slots run side by side only while their samples × sources are fewer than this in all."""


def job_of(study: Study, steps: Steps[T], fingerprinter: Fingerprinter) -> Job[T]:
    return Job(fingerprinter(study), steps, threads=slot_threads(study))


def slot_threads(study: Study) -> int:
    """How many slots may run at once in this process: one, unless all plugins but the grid's are thread-safe."""
    if not all(choice.traits.thread_safe for choice in study.choices if choice is not study.grid):
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    fitting = MOST_VALUES // (study.settings.samples * max(len(study.source_names), 1))
    return max(min(allowed_threads("NUMBA_NUM_THREADS", cores), fitting, MOST_THREADS), 1)


def parts_folder(folder: OutputFolder | None) -> Path | None:
    return folder.work / "parts" if folder else None


def carry_out(study: Study, steps: Steps[T], workers: Workers, folder: OutputFolder | None) -> tuple[T, int]:
    """What one study's steps come to, and how many of their parts were reused."""
    study.uncertainty  # noqa: B018 (read here, as workers may not have the files)
    job = job_of(study, steps, Fingerprinter())
    with dispatching(workers, parts_folder(folder), [job.subject.hash]) as dispatcher:
        if error := next(dispatcher.finish([job])).error:
            raise error
    assert job.outcome is not None
    return job.outcome, dispatcher.cache.reused
