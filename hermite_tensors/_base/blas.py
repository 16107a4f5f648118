"""Hold BLAS to one thread, so that its own do not fight ours for the cores.

OpenBLAS with threads of its own has one limit for the whole process. MKL, and OpenBLAS built on
OpenMP, have a limit for each thread that calls them.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple


class _Libraries(NamedTuple):
    """Controllers of threadpoolctl, by whom their limit binds."""

    process: Any
    thread: Any


@cache
def _libraries() -> _Libraries:
    from threadpoolctl import ThreadpoolController

    blas = ThreadpoolController().select(user_api="blas")
    paths: dict[bool, list[str]] = {True: [], False: []}
    for library in blas.info():
        paths[_limits_each_thread(library)].append(library["filepath"])
    return _Libraries(blas.select(filepath=paths[False]), blas.select(filepath=paths[True]))


def _limits_each_thread(library: dict[str, Any]) -> bool:
    if library["internal_api"] == "openblas":
        return bool(library["threading_layer"] == "openmp")
    return bool(library["internal_api"] == "mkl")


class _Thread(threading.local):
    is_serial = False


_this_thread = _Thread()
_lock = threading.Lock()
_process_limit: Any = None
_process_users = 0


def blas_is_serial() -> bool:
    """Whether this thread is inside `serial_blas`, so that those that help it should be too."""
    return _this_thread.is_serial


@contextmanager
def serial_blas() -> Iterator[None]:
    """The limit for a block of work on this thread."""
    before = _this_thread.is_serial
    with _serial_in_the_process(), _libraries().thread.limit(limits=1):
        _this_thread.is_serial = True
        try:
            yield
        finally:
            _this_thread.is_serial = before


@contextmanager
def _serial_in_the_process() -> Iterator[None]:
    """The first to enter sets the limit, and the last to leave restores it."""
    global _process_limit, _process_users
    with _lock:
        if _process_users == 0:
            _process_limit = _libraries().process.limit(limits=1)
            _give_up_control()
        _process_users += 1
    try:
        yield
    finally:
        with _lock:
            _process_users -= 1
            if _process_users == 0:
                _process_limit.restore_original_limits()
                _give_up_control()


def _give_up_control() -> None:
    """threadpoolctl obeys only the thread that set a limit, until a `with` block ends."""
    with _libraries().process.limit(limits=None):
        pass
