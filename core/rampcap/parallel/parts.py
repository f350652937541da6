"""Getting the parts of studies done: from what is kept, or else by workers."""

import contextlib
import logging
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping
from concurrent import futures
from typing import Any, Generic, TypeVar

import attrs

from rampcap.model.errors import RampcapError
from rampcap.parallel.cache import MISSING, KeptParts
from rampcap.parallel.executors import Seam, Workers
from rampcap.parallel.shipping import Lacking, Parcel, perform
from rampcap.results.folder import OutputFolder
from rampcap.study.fingerprint import Fingerprint, Fingerprinter
from rampcap.study.study import Study

T = TypeVar("T")
MOST_DEATHS = 3


@attrs.frozen(eq=False)
class Part:
    """The call `function(study, *arguments)`, whose value depends on nothing but the study and the part's name.

    Attributes:
        then: Called in this process with the value, as soon as there is one.
    """

    name: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    then: Callable[[Any], None] = lambda value: None


Steps = Generator[Mapping[str, Part], dict[str, Any], T]
"""A study's work. It yields parts that can be done side by side, and is sent their values under the same keys."""


@attrs.define(eq=False)
class Job(Generic[T]):
    """A study under way. Once it has ended, it has an `outcome` or an `error`."""

    study: Study
    fingerprint: Fingerprint
    steps: Steps[T]
    outcome: T | None = None
    error: Exception | None = None
    values: dict[str, Any] = attrs.field(factory=dict)
    parcel: Parcel | None = None
    sent_at: dict[str, int] = attrs.field(factory=dict)


@attrs.define(eq=False)
class _Task:
    job: Job[Any]
    key: str
    part: Part
    with_study: bool = False
    number: int = 0
    deaths: int = 0


class Dispatcher:
    """Keeps the workers busy with as few jobs open as that takes."""

    def __init__(self, seam: Seam, kept: KeptParts) -> None:
        self._seam, self._kept = seam, kept
        self._queue: deque[_Task] = deque()
        self._running: dict[futures.Future[Any], _Task] = {}
        self._ended: deque[Job[Any]] = deque()
        self._submitted = 0

    @property
    def reused(self) -> int:
        """How many parts came from an earlier run."""
        return self._kept.reused

    def finish(self, jobs: Iterable[Job[T]]) -> Iterator[Job[T]]:
        """Each job as it ends. The failure of one is no other's; that of the executor is raised."""
        waiting = iter(jobs)
        while True:
            if self._ended:
                yield self._ended.popleft()
            elif finished := [future for future in self._running if future.done()]:
                self._collect(finished[0])
            elif self._queue and len(self._running) < self._seam.size():
                self._start(self._queue.popleft())
            elif not self._queue and (job := next(waiting, None)):
                with self._failing(job):
                    self._advance(job, None)
            elif self._running:
                # The timeout lets Ctrl-C in on Windows, and has a cluster's new workers noticed.
                futures.wait(self._running, timeout=1, return_when=futures.FIRST_COMPLETED)
            else:
                return

    def cancel(self) -> None:
        for future in self._running:
            future.cancel()

    @contextlib.contextmanager
    def _failing(self, job: Job[Any]) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if job.error is None:
                job.error = error
                self._queue = deque(task for task in self._queue if task.job is not job)
                self._ended.append(job)

    def _advance(self, job: Job[Any], values: Any) -> None:
        """Take a job to the next parts that are not kept, or to its end."""
        try:
            parts = job.steps.send(values)
        except StopIteration as stop:
            job.outcome = stop.value
            self._ended.append(job)
            return
        job.values = {key: self._kept.get(job.fingerprint, part.name) for key, part in parts.items()}
        for key, part in parts.items():
            if job.values[key] is MISSING:
                self._queue.append(_Task(job, key, part))
            else:
                part.then(job.values[key])
        self._advance_if_complete(job)

    def _advance_if_complete(self, job: Job[Any]) -> None:
        if not any(value is MISSING for value in job.values.values()):
            self._advance(job, job.values)

    def _accept(self, task: _Task, value: object) -> None:
        job = task.job
        self._kept.put(job.fingerprint, task.part.name, value)
        if job.error is None:
            job.values[task.key] = value
            task.part.then(value)
            self._advance_if_complete(job)

    def _start(self, task: _Task) -> None:
        job, part, executor = task.job, task.part, self._seam.executor
        with self._failing(job):
            if executor is None:
                self._accept(task, part.function(job.study, *part.arguments))
                return
            job.study.uncertainty  # noqa: B018 (read here, as workers may not have the files)
            parcel = job.parcel = job.parcel or Parcel(job.fingerprint)
            call = parcel.pack((part.function, part.arguments))
            needs, study = (parcel.needs, parcel.packed()) if task.with_study else (None, None)
        if executor and job.error is None:
            try:
                self._running[executor.submit(perform, parcel.key, call, needs, study)] = task
            except Exception as error:
                raise RampcapError(f"the executor takes no more work ({error!r}). Run again to resume.") from error
            task.number = self._submitted = self._submitted + 1

    def _collect(self, future: futures.Future[Any]) -> None:
        task = self._running.pop(future)
        job, error = task.job, futures.CancelledError() if future.cancelled() else future.exception()
        # Dask has itself tried the part on other workers before it reports the first of these.
        if died := type(error).__name__ == "KilledWorker" or isinstance(error, futures.BrokenExecutor):
            task.deaths += 1 if isinstance(error, futures.BrokenExecutor) else MOST_DEATHS
        elif error and not isinstance(error, RampcapError):
            raise RampcapError(
                f"the workers could not take up a part ({error!r}). Check that they, and their scheduler, are running "
                "and have this rampcap installed. Then run again to resume."
            ) from error
        with self._failing(job):
            if died:
                self._after_death(task)
            elif isinstance(answer := future.result(), Lacking):
                # A worker may have been sent the study since this task set out.
                task.with_study = task.number > job.sent_at.get(answer.worker, 0)
                if task.with_study:
                    job.sent_at[answer.worker] = self._submitted
                self._again(task)
            elif job.parcel:
                self._accept(task, job.parcel.unpack(answer))

    def _after_death(self, task: _Task) -> None:
        what = f"the part '{task.part.name}' of {task.job.study.name}"
        if task.deaths >= MOST_DEATHS:
            raise RampcapError(
                f"every worker that took up {what} died. It may need more memory than there is, or a plugin may "
                "crash. Run it without workers to see which."
            )
        logging.getLogger("rampcap").info("A worker died on %s, which is started again.", what)
        task.with_study = True
        self._again(task)

    def _again(self, task: _Task) -> None:
        if task.job.error is None:
            self._queue.appendleft(task)


@contextlib.contextmanager
def dispatching(workers: Workers, folder: OutputFolder | None, hashes: Collection[str]) -> Iterator[Dispatcher]:
    """`hashes` are those of the studies to come. Once the block has succeeded, no other study's parts are kept."""
    with workers.started() as seam:
        kept = KeptParts(folder, hashes)
        dispatcher = Dispatcher(seam, kept)
        try:
            yield dispatcher
        finally:
            dispatcher.cancel()
    kept.drop_stale()


def carry_out(study: Study, steps: Steps[T], workers: Workers, folder: OutputFolder | None) -> tuple[T, int]:
    """What one study's steps come to, and how many of their parts were reused."""
    fingerprint = Fingerprinter()(study)
    with dispatching(workers, folder, [fingerprint.hash]) as dispatcher:
        job = next(dispatcher.finish([Job(study, fingerprint, steps)]))
        if job.error:
            raise job.error
    assert job.outcome is not None
    return job.outcome, dispatcher.reused
