"""A progress bar that kernels advance by fractions of their work."""

import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from .blas import holding_back_forks
from .types import Advance


def silent(fraction: float) -> None:
    """Report progress to nobody."""


def share(advance: Advance, weight: float) -> Advance:
    """Report a stage that is `weight` of the whole work."""
    return lambda fraction: advance(weight * fraction)


@contextmanager
def progress_bar(label: str, shown: bool) -> Iterator[Advance]:
    if not shown:
        yield silent
        return
    with holding_back_forks():
        from tqdm import tqdm

    class Bar(tqdm):  # type: ignore[type-arg]
        monitor_interval = 0  # no thread of its own

    # tqdm's own lock is from multiprocessing, and making it settles the start method for good.
    Bar.set_lock(threading.RLock())
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    columns, rows = shutil.get_terminal_size()  # tqdm draws nothing where the size reads as 0
    with Bar(
        total=1.0, desc=label, bar_format=layout, leave=False, ncols=columns - 1, nrows=rows
    ) as bar:
        yield lambda fraction: bar.update(min(fraction, 1.0 - bar.n))
