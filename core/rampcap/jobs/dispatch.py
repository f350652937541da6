"""A study's steps as a job for the dispatcher, which knows only functions and keys."""

from pathlib import Path
from typing import TypeVar

from rampcap.parallel.dispatcher import dispatching
from rampcap.parallel.executors import Workers
from rampcap.parallel.parts import Job, Steps
from rampcap.results.folder import OutputFolder
from rampcap.study.fingerprint import Fingerprinter
from rampcap.study.study import Study

T = TypeVar("T")


def job_of(study: Study, steps: Steps[T], fingerprinter: Fingerprinter) -> Job[T]:
    return Job(fingerprinter(study), steps)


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
