"""Getting parts done: from the cache, or else in this process or by workers."""

import contextlib
import logging
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from concurrent import futures
from pathlib import Path
from typing import Any, TypeVar

import attrs
from threadpoolctl import threadpool_limits

from rampcap.model.errors import RampcapError
from rampcap.parallel import remote
from rampcap.parallel.cache import MISSING, PartCache
from rampcap.parallel.executors import Team, Workers
from rampcap.parallel.parts import Job, Part

T = TypeVar("T")
MOST_DEATHS, MOST_THREADS = 3, 1024


@attrs.define(eq=False)
class _Task:
    job: Job[Any]
    key: str
    part: Part
    repeated: bool = False
    deaths: int = 0


@attrs.define(eq=False)
class Dispatcher:
    """Keeps the workers busy with as few jobs open as that takes."""

    cache: PartCache
    _team: Team | None
    _threads: futures.Executor
    _queue: deque[_Task] = attrs.field(factory=deque)
    _running: dict[futures.Future[Any], _Task] = attrs.field(factory=dict)
    _ended: deque[Job[Any]] = attrs.field(factory=deque)

    def finish(self, jobs: Iterable[Job[T]]) -> Iterator[Job[T]]:
        """Each job as it ends. The failure of one is no other's; that of the executor is raised."""
        waiting, queue, running = iter(jobs), self._queue, self._running
        while True:
            if self._ended:
                yield self._ended.popleft()
            elif done := next(filter(futures.Future.done, running), None):
                self._collect(done)
            elif queue and queue[0].job.error:
                queue.popleft()
            elif queue and len(running) < (self._team.size() if self._team else queue[0].job.threads):
                self._start(queue.popleft())
            elif not queue and (job := next(waiting, None)):
                with self._failing(job):
                    self._advance(job, None)
            elif running:
                # The timeout lets Ctrl-C in on Windows, and has a cluster's new workers noticed.
                futures.wait(running, timeout=1, return_when=futures.FIRST_COMPLETED)
            else:
                return

    @contextlib.contextmanager
    def _failing(self, job: Job[Any]) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if job.error is None:
                job.error = error
                self._ended.append(job)

    def _advance(self, job: Job[Any], values: Any) -> None:
        """Take a job to the next parts that are not in the cache, or to its end."""
        while values is None or all(value is not MISSING for value in values.values()):
            try:
                parts = job.steps.send(values)
            except StopIteration as stop:
                job.outcome = stop.value
                return self._ended.append(job)
            values = job.values = {key: self.cache.get(job.subject, part.name) for key, part in parts.items()}
            for key, part in parts.items():
                self._queue.append(_Task(job, key, part)) if values[key] is MISSING else part.then(values[key])

    def _accept(self, task: _Task, value: object) -> None:
        self.cache.put(task.job.subject, task.part.name, value)
        if task.job.error is None:
            task.job.has_computed = True
            task.job.values[task.key] = value
            task.part.then(value)
            self._advance(task.job, task.job.values)

    def _start(self, task: _Task) -> None:
        job, part, shared = task.job, task.part, task.job.subject.shared
        with self._failing(job):
            if self._team:
                job.parcel = job.parcel or remote.send(job.subject)
                call = remote.dumps((part.function, part.arguments), shared)
            # The first part runs here and imports what they all need: threads that import at once can trip each other.
            elif job.threads > 1 and job.has_computed and (self._queue or self._running):
                self._running[self._threads.submit(part.function, shared[0], *part.arguments)] = task
            else:
                self._accept(task, part.function(shared[0], *part.arguments))
        if self._team and job.error is None:
            # The first parts go to different workers, as a rule. One that still lacks the subject turns its part back.
            parcel = job.parcel if task.repeated or job.parcels_sent < self._team.size() else ()
            job.parcels_sent += 1
            try:
                self._running[self._team.executor.submit(remote.perform, job.subject.key, call, *parcel)] = task
            except Exception as error:
                raise RampcapError(f"the executor takes no more work ({error!r}). Run again to resume.") from error

    def _collect(self, future: futures.Future[Any]) -> None:
        task = self._running.pop(future)
        subject, error = task.job.subject, futures.CancelledError() if future.cancelled() else future.exception()
        # Dask has itself tried the part on other workers before it reports a killed one.
        deaths = MOST_DEATHS if type(error).__name__ == "KilledWorker" else isinstance(error, futures.BrokenExecutor)
        if self._team and error and not deaths and not isinstance(error, RampcapError):
            raise RampcapError(
                f"the workers could not take up a part ({error!r}). Check that they, and their scheduler, are running "
                "and have this rampcap installed. Then run again to resume."
            ) from error
        with self._failing(task.job):
            if not self._team:
                return self._accept(task, future.result())
            if not deaths and (answer := future.result()):
                return self._accept(task, remote.loads(answer, subject.shared))
            task.repeated, task.deaths = True, task.deaths + deaths
            what = f"the part '{task.part.name}' of {subject.name}"
            if task.deaths >= MOST_DEATHS:
                raise RampcapError(
                    f"every worker that took up {what} died. It may need more memory than there is, or a plugin may "
                    "crash. Run it without workers to see which."
                )
            if deaths:
                logging.getLogger("rampcap").info("A worker died on %s, which is started again.", what)
            self._queue.appendleft(task)


@contextlib.contextmanager
def dispatching(workers: Workers, folder: Path | None, hashes: Collection[str]) -> Iterator[Dispatcher]:
    """`hashes` are those of the subjects to come. Once the block has succeeded, `folder` keeps no other's parts."""
    # One BLAS thread: its sums then do not depend on the machine's cores, and the matrices are small anyway.
    with workers.started() as team, threadpool_limits(1, "blas"), futures.ThreadPoolExecutor(MOST_THREADS) as threads:
        dispatcher = Dispatcher(PartCache(folder, hashes), team, threads)
        try:
            yield dispatcher
        finally:
            for future in dispatcher._running:
                future.cancel()
    dispatcher.cache.drop_stale()
