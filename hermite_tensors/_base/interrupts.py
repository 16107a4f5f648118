"""Let Ctrl-C, and a signal handler that raises SystemExit, stop long work promptly."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def keeping_interrupts() -> Iterator[None]:
    """Raise, at the end of the block, an interrupt that Python dropped inside it.

    A signal is handled by the first Python code after a long C call. In h5py that is often a
    weakref callback, whose exceptions are only reported.
    """
    if threading.current_thread() is not threading.main_thread():  # no other gets signals
        yield
        return
    dropped: list[BaseException] = []
    report = sys.unraisablehook

    def keep(event: Any) -> None:
        if isinstance(event.exc_value, KeyboardInterrupt | SystemExit):
            dropped.append(event.exc_value)
        else:
            report(event)

    sys.unraisablehook = keep
    try:
        yield
    finally:
        sys.unraisablehook = report
        if dropped:
            raise dropped[0]
