"""One way to run many jobs: here, on local processes, or on a dask cluster."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from assess import deadline
from assess.errors import InputError
from assess.notes import Note

Key = TypeVar("Key")
Outcome = TypeVar("Outcome")

# Each worker gives a fit one thread. Each chain has its own seed, so the draws do not depend on this.
THREADS: ContextVar[int | None] = ContextVar("threads", default=None)
WAIT_FOR_WORKERS = 600  # seconds; a queue may be slow to start them


def cores() -> int:
    """The number of processor cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _most_workers() -> int:
    """Windows can wait on 63 handles, of which the pool needs three for itself."""
    return 60 if sys.platform == "win32" else sys.maxsize


def check_workers(workers: int | None) -> None:
    """Raise InputError unless this is a number of processes, or None for one on each core."""
    if workers is not None and workers < 1:
        raise InputError(Note("run.too_few", key="workers", count=workers))


def _attempt(
    job: Callable[..., Outcome], arguments: tuple[Any, ...], threads: int | None
) -> Outcome | Exception:
    token = THREADS.set(threads)
    try:
        return job(*arguments)
    except Exception as error:
        return error
    finally:
        THREADS.reset(token)


def run_jobs(
    job: Callable[..., Outcome],
    arguments: Iterable[tuple[Key, tuple[Any, ...]]],
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[tuple[Key, Outcome | Exception]]:
    """Call `job` on each tuple of arguments, and yield its key with its outcome or error as it finishes.

    Jobs run on the dask `scheduler` if there is one, and otherwise on `workers` local processes; one worker
    means this process. Only a few jobs are in flight at once, so memory does not grow with their number.
    """
    check_workers(workers)
    if workers == 1 and scheduler is None:
        for key, job_arguments in arguments:
            yield key, _attempt(job, job_arguments, THREADS.get())
        return
    with (
        _cluster(scheduler) if scheduler else _processes(min(workers or cores(), _most_workers())) as (
            submit,
            capacity,
        )
    ):
        pending: dict[Future[Any], tuple[Key, tuple[Any, ...]]] = {}
        queue = iter(arguments)
        while True:
            while len(pending) < 2 * capacity() and (item := next(queue, None)):
                pending[submit(_attempt, job, item[1], 1)] = item
            if not pending:
                return
            deadline.check()
            for future in wait(pending, timeout=1, return_when=FIRST_COMPLETED).done:
                key, job_arguments = pending.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    # A process that dies takes every job in flight with it. Alone, only the culprit fails.
                    future = submit(_attempt, job, job_arguments, 1)
                error = future.exception()
                yield key, error if isinstance(error, Exception) else future.result()


Pool = tuple[Callable[..., Future[Any]], Callable[[], int]]


def _end_with_parent(parent: int) -> None:
    """A worker whose parent was killed would otherwise keep its memory, and its core, for good."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.getppid() == parent:  # on Windows a launcher may stand between them
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _processes(workers: int) -> Iterator[Pool]:
    from loky import get_reusable_executor

    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

    def executor() -> Any:
        return get_reusable_executor(
            workers, env=one_thread, timeout=300, initializer=_end_with_parent, initargs=(os.getpid(),)
        )

    try:
        yield (lambda *call: executor().submit(*call)), lambda: workers
    finally:
        executor().shutdown(kill_workers=True)


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(Note("run.no_dask")) from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(Note("run.no_scheduler", address=address, error=str(error))) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WAIT_FOR_WORKERS)
        except TimeoutError:
            raise InputError(Note("run.no_workers", address=address)) from None
        executor = client.get_executor(pure=False)
        yield executor.submit, lambda: max(sum(client.nthreads().values()), 1)
