"""Run compiled kernels on several cores.

Kernels release the GIL and run on a plain thread pool. Numba's own threading layers are unsafe
after a fork or under concurrent callers, and studies do both. Callers cut their work into tasks
by the size of the problem alone and add the parts in task order, so no result depends on the
number of threads.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from ._progress import report
from ._types import Bools

F = TypeVar("F", bound=Callable[..., Any])
A = TypeVar("A")
B = TypeVar("B")

_TINY = 800  # numbers in a kernel's arrays: about a dozen routes, and a millisecond a call
_limit: ContextVar[int | None] = ContextVar("threads", default=None)


def kernel(function: F) -> F:
    """Compile a function, free of the GIL, and cached on disk if there is anywhere to write."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


def lazy_kernel(function: F, sized_by: int | None = None) -> F:
    """A kernel that runs as plain Python on a tiny network, where compiling would take far longer.

    The size is that of the arrays among its first ``sized_by`` arguments, or among all. It decides
    alone, so a first run gives the same bits as later ones. Other kernels cannot call this one.
    """
    compiled = kernel(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if not _is_tiny(arguments[:sized_by]):
            return compiled(*arguments)
        with np.errstate(all="ignore"):
            return function(*arguments)

    return cast(F, call)


def _is_tiny(arguments: tuple[Any, ...]) -> bool:
    numbers = 0
    for argument in arguments:
        for part in argument if isinstance(argument, tuple) else (argument,):
            if (numbers := numbers + getattr(part, "size", 0)) > _TINY:
                return False
    return True


def inner_kernel(function: F) -> F:
    """Compile a function that only kernels call. Having no Python wrapper, it compiles sooner."""
    return register_jitable(error_model="numpy")(function)


def lean_kernel(function: F) -> F:
    """The same for one that makes no array. It then need not count references to those it gets.

    It is inlined, as a call would copy every tuple of arrays among its arguments.
    """
    return register_jitable(error_model="numpy", _nrt=False, forceinline=True)(function)


def thread_count() -> int:
    """Threads in use: ``NUMBA_NUM_THREADS``, which defaults to the cores available."""
    return _limit.get() or int(numba.config.NUMBA_NUM_THREADS)


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Use ``count`` threads inside the block."""
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)


def run_tasks(task: Callable[[int], object], count: int) -> None:
    """Call ``task(0)`` to ``task(count - 1)``, shared between this thread and the pool."""
    waiting = iter(range(count))

    def work() -> None:
        for index in waiting:
            task(index)

    spare = min(thread_count(), count) - 1
    helpers = [_pool().submit(copy_context().run, work) for _ in range(spare)]
    try:
        work()
    finally:
        for _ in waiting:  # after an interruption, leave the helpers nothing more to start
            pass
        for helper in helpers:
            if not helper.cancel():
                helper.result()


def run_stoppable(task: Callable[[int, Bools], object], count: int) -> None:
    """`run_tasks` for kernels that may run long, and that return once ``halt[0]`` is set.

    Python hears Ctrl-C only on the main thread and outside kernels, so that thread only waits.
    It first makes one call with ``halt`` set, to do any compiling where it can be interrupted.
    """
    halt = np.zeros(1, bool)

    def run() -> None:
        run_tasks(lambda index: halt[0] or task(index, halt), count)

    if not count or threading.current_thread() is not threading.main_thread():
        return run()
    task(0, ~halt)
    runner = ThreadPoolExecutor(1)
    try:
        running = runner.submit(copy_context().run, run)
        while wait([running], timeout=0.1).not_done:  # on Windows, Ctrl-C does not end a wait
            pass
    finally:
        halt[0] = True
        runner.shutdown(wait=False)
    return running.result()


def both(first: Callable[[], A], second: Callable[[], B]) -> tuple[A, B]:
    """What two functions return, run side by side if there is a second thread."""
    found: dict[int, Any] = {}
    run_tasks(lambda i: found.update({i: (first, second)[i]()}), 2)
    return found[0], found[1]


def serial_blas() -> AbstractContextManager[Any]:
    """Keep BLAS on one thread: its idle threads spin, and its sums depend on their number."""
    return _blas().limit(limits=1, user_api="blas")


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_name_prefix="transiteq")


class _Compiling(event.Listener):
    def on_start(self, _: Any) -> None:
        report("Compiling, which only the first run needs")

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _Compiling())
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
