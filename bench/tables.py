"""Building tables, and using them."""

import subprocess
import sys
import timeit
from functools import partial

import baselines
import numpy as np
from measure import best_time, costs, duration, heading, isolated, row, versus

import hermite_tensors as ht
from hermite_tensors._tables.build import METHODS, checked_order


def builders(kind: str, M: int) -> list[partial[ht.Table]]:
    return [partial(ht.build, kind, M, method=method) for method in METHODS]


def entries(kind: str, M: int) -> int:
    return checked_order(kind, M).size


def build(full_scalar: bool) -> None:
    heading("Building")
    for kind, M, small, targets in (("W", 180, 60, (2, 0.6)), ("U", 50, 24, (6, 0.8))):
        size = entries(kind, M)
        rivals = [partial(f, kind, M) for f in (baselines.quadrature, baselines.tuned_quadrature)]
        *ours, quadrature, tuned, floor = costs(
            *builders(kind, M), *rivals, partial(np.full, size, 1.0), repeats=5, rounds=3
        )
        small = M if full_scalar else small
        (scalar,) = costs(partial(baselines.scalar, kind, small), repeats=1)
        scaled = scalar.seconds * size / entries(kind, small)
        loop = f"scalar, at {small}: {scalar}"
        loop += "" if full_scalar else f"; scaled to {duration(scaled)}"
        for method, cost, target in zip(METHODS, ours, targets, strict=True):
            versus(f"{kind} at {M}, {method}", cost, "quadrature", quadrature, target)
            row("", "", f"tuned quadrature: {tuned}", cost.seconds / tuned.seconds)
            row("", "", f"floor: {floor}", cost.seconds / floor.seconds)
            row("", "", loop, cost.seconds / scaled)
            row("", "memory", "twice the table plus 150 MB", cost.peak / (16 * size + 150e6), 1)

    found = costs(*builders("W", 180), *builders("Y", 180), rounds=2)
    for method, W, Y in zip(METHODS, found[:2], found[2:], strict=True):
        ratio = Y.seconds / W.seconds * entries("W", 180) / entries("Y", 180)
        row(f"Y at 180, {method}", Y, "W at 180, per entry", ratio, 2)
        row(
            "",
            "memory",
            "twice the table plus 150 MB",
            Y.peak / (16 * entries("Y", 180) + 150e6),
            1,
        )


def dense_w() -> object:
    return ht.build("W", 180).dense()


def large() -> None:
    heading("Large tables")
    for kind, M, larger in (("W", 180, 320), ("U", 50, 76)):
        found = costs(*builders(kind, M), *builders(kind, larger), rounds=2)
        for method, small, big in zip(METHODS, found[:2], found[2:], strict=True):
            ratio = big.seconds / small.seconds * entries(kind, M) / entries(kind, larger)
            row(f"{kind} at {larger}, {method}", big, f"{kind} at {M}, per entry", ratio, 1.5)
            row("", "memory", "the table", big.peak / (8 * entries(kind, larger)), 1.5)
    full, product = partial(np.full, (181,) * 4, 1.0), partial(baselines.dense_quadrature, 180)
    dense, floor, quadrature = costs(dense_w, full, product, repeats=2)
    versus("dense W at 180, from nothing", dense, "`np.full`", floor, 4)
    row("", "", f"dense quadrature: {quadrature}", dense.seconds / quadrature.seconds, 1)
    row("", "memory", "the array", dense.peak / (8 * 181**4), 1.1)


def look_up_times() -> list[list[float]]:
    W = ht.build("W", 180)
    key = tuple(np.random.default_rng(0).integers(0, 181, (4, 10**6)))
    times = []
    for table in (W, W.dense()):
        timer = timeit.Timer("W[i, j, k, l]", "i, j, k, l = 15, 26, 15, 24", globals={"W": table})
        many = best_time(partial(table.__getitem__, key), 9)
        times.append([many, min(timer.repeat(15, 20_000)) / 20_000])
    return times


def use() -> None:
    heading("Look-ups and import")
    works = [("a million random look-ups in W at 180", 5), ("one look-up, `W[i, j, k, l]`", 20)]
    for (work, target), ours, numpy in zip(works, *isolated(look_up_times), strict=True):
        row(work, duration(ours), f"the dense array: {duration(numpy)}", ours / numpy, target)

    def import_time(modules: str) -> float:
        code = f"from time import time; start = time(); import {modules}; print(time() - start)"
        return float(subprocess.check_output([sys.executable, "-c", code]))

    modules = "hermite_tensors", "numpy, scipy.sparse, h5py"
    ours, theirs = np.min([[*map(import_time, modules)] for _ in range(11)], axis=0)
    row(
        "`import hermite_tensors`",
        duration(ours),
        f"{modules[1]}: {duration(theirs)}",
        ours / theirs,
        1.3,
    )
