"""What the two benchmarks of solvers share."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from measure import print_table, ratio, rounds_s

import wpcn

Method = tuple[Callable[[np.ndarray], Any], int]  # with the number of draws that it is timed on


def compare(
    methods: Mapping[str, Method],
    peers: Iterable[str],
    draws: np.ndarray,
    loss_of: Callable[[Any], np.ndarray],
    compared: int,
    rounds: int = 3,
) -> dict[str, float]:
    """Print each method's time and loss, and return its time over that of the first, ours."""
    answers = {}

    def run(name: str) -> None:
        solve, count = methods[name]
        answers[name] = solve(draws[:count])

    times = rounds_s({name: partial(run, name) for name in methods}, rounds)
    each_s = {name: times[name] / count for name, (_, count) in methods.items()}
    ours, rows = next(iter(methods)), []
    ratios = {name: ratio(each_s[name], each_s[ours]) for name in methods}
    for name, (solve, count) in methods.items():
        loss = loss_of(answers[name] if count == compared else solve(draws[:compared]))
        speed = f"{np.median(each_s[name]) * 1e6:,.2f}", f"{ratios[name]:,.0f}"
        losses = f"{np.median(loss):.0e}", f"{loss.max():.0e}", f"{np.mean(loss > 1e-3):.1%}"
        rows.append([name, *speed, *losses])
    header = ["Method", "µs a solve", f"× {ours}", "Median loss", "Worst loss", "Loss above 0.1%"]
    print_table(header, rows)
    fastest = min(peers, key=ratios.__getitem__)
    print(f"The fastest peer is {fastest}, at {ratios[fastest]:,.0f} times the time of {ours}.\n")
    return ratios


def true_loss(gamma: np.ndarray, tau: np.ndarray, best: wpcn.Allocation) -> np.ndarray:
    """Of the allocation itself, made feasible, against the certified bound on the common rate."""
    tau = np.maximum(tau, 0)
    tau = tau / np.maximum(tau.sum(axis=1, keepdims=True), 1)
    slots = tau[:, 1:]
    snr = np.divide(gamma * tau[:, :1], slots, out=np.zeros_like(slots), where=slots > 0)
    value = (slots * np.log1p(snr)).min(axis=1) / np.log(2)
    return 1 - value / best.value * (1 - best.gap)


def extra_mb(solve: Callable[[np.ndarray], wpcn.Allocation], draws: np.ndarray) -> float:
    """NumPy and Numba both allocate through Python, so tracemalloc sees every array."""
    tracemalloc.start()
    best = solve(draws)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - sum(getattr(best, field.name).nbytes for field in fields(best))) / 1e6


def print_first_use(*calls: str) -> None:
    rows = []
    for call in calls:
        rows.append([f"`{call}`"])
        with tempfile.TemporaryDirectory() as cache:
            for _ in range(2):
                started = perf_counter()
                command = [sys.executable, "-c", f"import wpcn; wpcn.{call}"]
                subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
                rows[-1].append(f"{perf_counter() - started:.1f}")
    print_table(["In a new process", "With an empty cache (s)", "Again (s)"], rows)
