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
    for kind, M, small in (("W", 180, 60), ("U", 50, 24)):
        rival = partial(baselines.quadrature, kind, M)
        *ours, quadrature = costs(*builders(kind, M), rival, repeats=4, rounds=3)
        for method, cost in zip(METHODS, ours, strict=True):
            versus(f"{kind} at {M}, {method}", cost, "quadrature", quadrature)
        small = M if full_scalar else small
        (scalar,) = costs(partial(baselines.scalar, kind, small), repeats=1)
        scaled = scalar.seconds * entries(kind, M) / entries(kind, small)
        loop = duration(scaled) + f", scaled from degree {small}" * (not full_scalar)
        row(f"{kind} at {M}, scalar", loop, "the recursion", scaled / ours[0].seconds)

    found = costs(*builders("W", 180), *builders("Y", 180), repeats=2, rounds=2)
    for method, W, Y in zip(METHODS, found[:2], found[2:], strict=True):
        ratio = Y.seconds / W.seconds * entries("W", 180) / entries("Y", 180)
        row(f"Y at 180, {method}", Y, "W at 180, per entry", ratio)


def dense_w() -> object:
    return ht.build("W", 180).dense()


def large() -> None:
    heading("Large tables")
    for kind, M, larger in (("W", 180, 320), ("U", 50, 76)):
        found = costs(*builders(kind, M), *builders(kind, larger), repeats=2)
        for method, small, big in zip(METHODS, found[:2], found[2:], strict=True):
            ratio = big.seconds / small.seconds * entries(kind, M) / entries(kind, larger)
            row(f"{kind} at {larger}, {method}", big, f"{kind} at {M}, per entry", ratio)
            row("", "memory", "the table", big.peak / (8 * entries(kind, larger)))
    full, product = partial(np.full, (181,) * 4, 1.0), partial(baselines.dense_quadrature, 180)
    dense, floor, quadrature = costs(dense_w, full, product, repeats=2)
    versus("dense W at 180, from nothing", dense, "`np.full`", floor)
    row("", "", f"dense quadrature: {quadrature}", dense.seconds / quadrature.seconds)
    row("", "memory", "the array", dense.peak / (8 * 181**4))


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
    works = ["a million random look-ups in W at 180", "one look-up, `W[i, j, k, l]`"]
    for work, ours, numpy in zip(works, *isolated(look_up_times), strict=True):
        row(work, duration(ours), f"the dense array: {duration(numpy)}", ours / numpy)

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
    )
