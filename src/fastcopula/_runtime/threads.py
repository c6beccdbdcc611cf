"""One pool of threads that runs `nogil` blocks. The calling thread works too."""

import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from fastcopula._runtime import forks
from fastcopula._runtime.checks import as_integer
from fastcopula._runtime.cpus import default_threads

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_THREADS = 1024
_INTERRUPT = -1  # its key among the errors, which are otherwise by item

_threads = min(default_threads(), MAX_THREADS)
_pool: ThreadPoolExecutor
_this_thread = threading.local()


def _reset_pool() -> None:
    # Threads start on demand, so the size only bounds them. A forked child inherits none.
    global _pool
    _pool = ThreadPoolExecutor(MAX_THREADS, thread_name_prefix="fastcopula")


_reset_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=forks.wait_for_imports, after_in_child=_reset_pool)


def get_threads() -> int:
    """Return the number of threads that one call may use.

    Returns
    -------
    int
        The current limit.

    See Also
    --------
    set_threads : Change it.
    """
    return _threads


def set_threads(k: int | None) -> None:
    """Set the number of threads that one call may use. No result depends on it.

    Parameters
    ----------
    k : int or None
        The limit. None restores the default, which is the CPUs that the process may use.

    See Also
    --------
    get_threads : Read it.

    Examples
    --------
    >>> fc.set_threads(1)
    >>> fc.get_threads()
    1
    >>> fc.set_threads(None)
    """
    global _threads
    if k is None:
        k = min(default_threads(), MAX_THREADS)
    _threads = as_integer(k, "the number of threads", low=1, high=MAX_THREADS)


@contextmanager
def alone() -> Iterator[None]:
    """Keep this thread from asking for helpers, since it is one of several at work already."""
    before = getattr(_this_thread, "is_alone", False)
    _this_thread.is_alone = True
    try:
        yield
    finally:
        _this_thread.is_alone = before


class _Abandoned(BaseException):
    """Ends a helper's item, since the caller of `run` was interrupted."""


def checkpoint() -> None:
    """Let Ctrl-C through, between the steps of a long item. Signals reach only the main thread."""
    if _INTERRUPT in getattr(_this_thread, "errors", ()):
        raise _Abandoned


def run(task: Callable[[Item], Result], items: Iterable[Item], *, work: float) -> list[Result]:
    """Apply `task` to the items, and return the results in order.

    `work` is roughly the number of values touched in all; small jobs skip the pool. If several
    items fail, the first one's error is raised, as it would be on one thread. An error or Ctrl-C
    waits for the items in progress, so that nothing writes to an array afterwards.
    """
    queue = deque(enumerate(items))
    helpers = min(_threads, len(queue)) - 1
    if helpers < 1 or work < 30_000 or getattr(_this_thread, "is_alone", False):
        return [_after_checkpoint(task, item) for _, item in queue]

    results: dict[int, Result] = {}
    errors: dict[int, BaseException] = {}

    @alone()
    def drain() -> None:
        while not errors:
            try:
                index, item = queue.popleft()
            except IndexError:
                return
            try:
                results[index] = task(item)
            except BaseException as error:
                errors.setdefault(index if isinstance(error, Exception) else _INTERRUPT, error)

    def help_out(future: Future[None]) -> None:
        if future.set_running_or_notify_cancel():
            _this_thread.errors = errors
            try:
                drain()
            finally:
                del _this_thread.errors
                future.set_result(None)

    # The futures are ours, since a `submit` that raises returns none, yet may leave its call in the
    # queue, for a thread that another caller frees.
    futures: list[Future[None]] = [Future() for _ in range(helpers)]
    try:
        try:
            for future in futures:
                _pool.submit(help_out, future)
        except RuntimeError:  # no new threads, as at a limit or at interpreter shutdown
            _reset_pool()  # or the call in the queue would keep the task's arrays alive
        drain()
        _join(futures)
    except BaseException as error:
        errors[_INTERRUPT] = error
        _join(futures)
    if errors:
        raise errors[min(errors)]
    return [results[index] for index in range(len(results))]


def run_if_it_pays(task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Like `run`, for items of equal cost that may spend most of it in Python.

    There, threads would only wait for each other. So a few items are timed each way, and the
    quicker way takes the rest.
    """
    results = run(task, items[:1], work=0)  # which may build tables
    seconds, each = [], max(len(items) // (16 * _threads), 1)
    for work, count in (0, each), (math.inf, each * _threads):
        began, part = time.perf_counter(), items[len(results) : len(results) + count]
        results += run(task, part, work=work)
        seconds.append((time.perf_counter() - began) / count)
    rest = items[len(results) :]
    return results + run(task, rest, work=math.inf if seconds[1] < seconds[0] else 0)


def _after_checkpoint(task: Callable[[Item], Result], item: Item) -> Result:
    checkpoint()
    return task(item)


def _join(futures: list[Future[None]]) -> None:
    wait([future for future in futures if not future.cancel()])


def row_chunks(n: int, width: int, *, values: int = 1 << 16) -> list[slice]:
    """Split n rows of `width` values into chunks of about `values`, in whole kernel blocks.

    The split ignores the thread count, so sums over chunks always add up in the same order.
    """
    step = max(values // max(width, 1) // 128, 1) * 128
    return [slice(first, min(first + step, n)) for first in range(0, n, step)]
