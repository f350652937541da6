"""Worker processes on this machine."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any, ParamSpec, TypeVar

from joblib.externals import loky  # type: ignore[import-untyped, unused-ignore]

from rampcap.parallel.executors import allowed_threads

P = ParamSpec("P")
T = TypeVar("T")
THREAD_COUNTS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def cores() -> int:
    return int(loky.cpu_count())


class _Process(loky.backend.process.LokyProcess):  # type: ignore[misc]
    # Without psutil and pgrep, loky falls back on `kill`, which its own processes do not implement.
    kill = multiprocessing.Process.terminate


class _Context(loky.backend.context.LokyContext):  # type: ignore[misc]
    Process = _Process


class Pool(Executor):
    """Processes that start when needed, share the cores out, and end with this one. It queues nothing.

    Each process has an executor to itself. A shared one fails all its tasks when one process dies, and then a part
    that kills its worker cannot be told from its neighbours.
    """

    def __init__(self, size: int) -> None:
        share = max(1, cores() // size)
        self._environment = {name: str(allowed_threads(name, share)) for name in THREAD_COUNTS}
        self._busy_with: dict[Any, Future[Any]] = {}
        self._lifeline, self._held_end = multiprocessing.Pipe(duplex=False)
        # Without psutil and pgrep, loky cannot look for a worker's children. It still ends the worker, which has none.
        warnings.filterwarnings("ignore", "Failed to kill subprocesses")

    def submit(self, function: Callable[P, T], /, *arguments: P.args, **keywords: P.kwargs) -> Future[T]:
        for process in [process for process, future in self._busy_with.items() if future.done()]:
            try:
                self._busy_with[process] = process.submit(function, *arguments, **keywords)
                return self._busy_with[process]
            except BrokenExecutor:
                del self._busy_with[process]
                process.shutdown()
        process = loky.ProcessPoolExecutor(
            1, context=_Context(), initializer=_serve, initargs=(self._lifeline,), env=self._environment
        )
        with _interrupts_held():
            self._busy_with[process] = process.submit(function, *arguments, **keywords)
        return self._busy_with[process]

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Work in hand is given up. The processes hold nothing that needs an orderly end, which takes seconds."""
        self._held_end.close()
        for process in self._busy_with:
            process.shutdown(wait=wait, kill_workers=True)
        self._lifeline.close()


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process started in here inherits the block, so Ctrl-C cannot reach it even while it is still importing."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(lifeline: Any) -> None:
    """In a new worker: leave Ctrl-C to the parent, and end when the parent's end of the pipe closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
