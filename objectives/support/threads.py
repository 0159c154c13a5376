"""Running compiled work on several cores, with results in a fixed order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from threading import RLock
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# Above this, the Python between kernels is the bottleneck and more threads only cost memory.
_MOST_THREADS = 8
_BLAS_LOCK = RLock()


def thread_count() -> int:
    """OMP_NUM_THREADS, which joblib and Dask set in their workers, or else the number of available cores."""
    setting = os.environ.get("OMP_NUM_THREADS", "")
    if setting.isdecimal() and int(setting) > 0:
        return min(int(setting), _MOST_THREADS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


def limit_threads(count: int) -> None:
    os.environ["OMP_NUM_THREADS"] = str(count)


def map_in_threads(
    function: Callable[[Item], Result], items: Iterable[Item], ahead: int = 0
) -> Iterator[Result]:
    """Like `map`. Only a few items are under way at once, so `items` may be a long stream.

    `ahead` allows that many more, so that one slow item does not leave the other threads idle.
    """
    threads = thread_count()
    if threads == 1:
        yield from map(function, items)
        return
    executor = ThreadPoolExecutor(threads)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            # The caller's context variables say how messages name settings, and where warnings go.
            pending.append(executor.submit(copy_context().run, function, item))
            if len(pending) > 2 * threads + ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        executor.shutdown(cancel_futures=True)


def meanwhile(task: Callable[[], Result], defer: bool = False) -> Callable[[], Result]:
    """Start a task in another thread. Call what this returns, once, to get the task's result.

    With `defer`, or on one core, the task runs only at that call, so it takes no memory before.
    """
    if defer or thread_count() == 1:
        return task
    executor = ThreadPoolExecutor(1)
    future = executor.submit(copy_context().run, task)
    executor.shutdown(wait=False)
    return future.result


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread, because its rounding depends on the number of threads.

    The limit applies to the whole process, so a lock lets only one of our threads in at a time.
    """
    from threadpoolctl import threadpool_limits

    with _BLAS_LOCK, threadpool_limits(1):
        yield
