"""Where parts are computed: in this process, or behind a `concurrent.futures` executor of one of three origins."""

import contextlib
import logging
import os
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor

import attrs

from rampcap.model.errors import InputError, RampcapError

CONNECT_TIMEOUT_S = 15
UNKNOWN_EXECUTOR_SIZE = 32


def allowed_threads(variable: str, most: int) -> int:
    """So many, or fewer where the user's environment asks for that."""
    counts = (os.environ.get(each, "").partition(",")[0].strip() for each in (variable, "OMP_NUM_THREADS"))
    return min(most, next((int(count) for count in counts if count.isdecimal() and int(count)), most))


@attrs.frozen
class Team:
    """An executor, and how many parts it can work on just now."""

    executor: Executor
    size: Callable[[], int]


@attrs.frozen
class Workers:
    """The `workers`, `scheduler` and `executor` arguments of `run`."""

    count: int | None = None
    scheduler: str | None = None
    executor: Executor | None = None

    def __attrs_post_init__(self) -> None:
        if self.count is not None and (type(self.count) is not int or self.count < 1):
            raise InputError(f"'workers' must be a whole number, 1 or more, not {self.count!r}.")
        if self.scheduler is not None and (self.count is not None or self.executor is not None):
            raise InputError("a 'scheduler' brings its own workers. Leave out 'workers' and 'executor'.")
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise InputError(
                f"'executor' must be a concurrent.futures.Executor, not a {type(self.executor).__name__}. "
                "Of a Dask client, pass `client.get_executor()`."
            )

    @contextlib.contextmanager
    def started(self) -> Iterator[Team | None]:
        if self.scheduler is not None:
            with _cluster(self.scheduler) as team:
                yield team
        elif self.executor is not None:
            size = self.count or getattr(self.executor, "_max_workers", UNKNOWN_EXECUTOR_SIZE)
            yield Team(self.executor, lambda: size)
        elif self.count in (None, 1):
            yield None
        else:
            from rampcap.parallel.pool import Pool, cores

            if (size := min(self.count or 1, max(cores(), 2))) != self.count:
                logging.getLogger("rampcap").info("Using %d workers, as there are no cores for more.", size)
            with Pool(size) as pool:
                yield Team(pool, lambda: size)


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Team]:
    try:
        import distributed
    except ImportError:
        raise InputError("a 'scheduler' needs Dask distributed. Install it: pip install distributed") from None
    try:
        if not address.strip():
            raise ValueError("the address is empty")  # Dask would start a cluster of its own
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"no Dask scheduler answers at '{address}' ({error}). Give the address that `dask scheduler` prints."
        ) from None

    def size() -> int:
        try:
            return max(len(client.nthreads()), 1)
        except Exception as error:
            raise RampcapError(f"the Dask scheduler at {address} is gone ({error!r}). Run again to resume.") from error

    with contextlib.closing(client), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # the study, which is sent once for each worker
        if not client.nthreads():
            logging.getLogger("rampcap").info("The scheduler at %s has no workers. Waiting for one.", address)
        yield Team(client.get_executor(pure=False), size)
