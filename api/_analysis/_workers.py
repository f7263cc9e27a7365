"""Where work runs: in this process, on all local cores, or on a Dask cluster."""

import gc
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import Any, TypeVar

from fetnoise.data import InputError

T = TypeVar("T")

# Starting the workers takes as long as fitting about this many spectra.
_WORTH_STARTING = 600
_LARGEST_PART = 128
_CONNECT_S = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Workers:
    executor: Executor | None = None
    count: int = 1

    def parts(self, total: int) -> list[range]:
        size = max(1, min(_LARGEST_PART, total // (2 * self.count)))
        return [range(start, min(total, start + size)) for start in range(0, total, size)]

    def map(self, function: Callable[..., T], tasks: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        """Results in order. Only a few tasks are out at a time, so that memory stays flat."""
        if self.executor is None:
            yield from (function(*task) for task in tasks)
            return
        waiting: deque[Future[T]] = deque()
        try:
            for task in tasks:
                waiting.append(self.executor.submit(function, *task))
                if len(waiting) > 2 * self.count:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        except BrokenExecutor:
            raise OSError(
                "a worker process died, perhaps short of memory: try --workers 1"
            ) from None


@contextmanager
def start_workers(
    items: int, workers: int | None, scheduler: str | None = None
) -> Iterator[Workers]:
    if workers is not None and workers < 1:
        raise InputError(f"workers must be 1 or more, not {workers}")
    if scheduler:
        with _dask_client(scheduler) as client:
            # Tasks carry their data, so a cluster needs no shared disk.
            yield Workers(client.get_executor(pure=False), max(1, sum(client.nthreads().values())))
    elif workers == 1 or (workers is None and items < _WORTH_STARTING):
        yield Workers()
    else:
        # The standard pool would run the caller's script again in each worker, bench and all.
        import loky

        count = workers or loky.cpu_count()
        with loky.ProcessPoolExecutor(count, initializer=_prepare, env=_ONE_THREAD) as executor:
            yield Workers(executor, count)


def _prepare() -> None:
    import_module("fetnoise.extraction")
    # The garbage collector need not search the libraries again and again.
    gc.freeze()


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install fetnoise with the extra 'dask'") from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=_CONNECT_S)
    except TimeoutError:
        client.close()
        raise InputError(
            f"the scheduler at {address} has no workers: start `dask worker`"
        ) from None
    return client
