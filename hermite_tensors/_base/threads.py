"""Run independent pieces of NumPy work on the cores that this process may use."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, Self, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# The pieces are short, so with more threads than this they would mostly wait for the GIL.
_MAX_THREADS = 8


def thread_count() -> int:
    """The cores in the CPU affinity mask, capped by OMP_NUM_THREADS."""
    affinity = getattr(os, "sched_getaffinity", None)
    count = len(affinity(0)) if affinity else os.cpu_count() or 1
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if requested.isdecimal() and int(requested) > 0:
        count = min(count, int(requested))
    return min(count, _MAX_THREADS)


class Workers:
    """A team of threads, the calling one among them, for the length of a `with` block."""

    def __init__(self) -> None:
        self.count = thread_count()
        self._pool = ThreadPoolExecutor(max(self.count - 1, 1))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._pool.shutdown()

    def each(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """The result of `work` on every item. An error or Ctrl-C drops those not yet begun."""
        queue = deque(enumerate(items))
        results: list[Any] = [None] * len(queue)

        def drain() -> None:
            try:
                while True:
                    try:
                        number, item = queue.popleft()
                    except IndexError:
                        return
                    results[number] = work(item)
            finally:
                queue.clear()

        helpers = [self._pool.submit(drain) for _ in range(min(self.count, len(queue)) - 1)]
        drain()
        for helper in helpers:
            helper.result()
        return results


def slices(size: int, step: int) -> list[slice]:
    """Cut range(size) into pieces of `step`; the last may be shorter."""
    step = max(step, 1)
    return [slice(start, min(start + step, size)) for start in range(0, size, step)]


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


_blas_lock = threading.Lock()
_blas_limit = ExitStack()
_blas_users = 0


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, so that its own do not fight ours for the cores.

    The setting belongs to the whole process, so the last caller to leave restores it.
    """
    global _blas_users
    with _blas_lock:
        if _blas_users == 0:
            _blas_limit.enter_context(_blas().limit(limits=1))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if _blas_users == 0:
                _blas_limit.close()
