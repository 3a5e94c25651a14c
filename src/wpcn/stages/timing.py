"""Running several allocators over the same draws, timed fairly.

All are warmed up first. They then take turns over a few rounds of draws, in an order that rotates,
so that a slow spell of the machine falls on all of them. A method that solves one realization at
a time is timed on each; a batched one is timed on a whole round, which its draws share equally.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from wpcn.numerics.jit import Counts, Flags, Floats, Kernel
from wpcn.numerics.lanes import WIDTH
from wpcn.solvers.search import Search

MAX_ROUNDS, MIN_ROUND = 8, 64
MAX_PASSES, ENOUGH_S = 5, 5e-3  # a short round is repeated, and each draw keeps its median time

# Fills τ, the operations and the convergence flags for a batch of γ, and returns its seconds.
Call = Callable[[Floats, Floats, Counts, Flags], float]


@dataclass
class Run:
    """One allocator, and what it gave for a chunk."""

    call: Call
    one_by_one: bool
    tau: Floats
    operations: Counts
    converged: Flags
    time_s: Floats
    timings: int = 0  # how many independent measurements `time_s` holds


def time_kernel(kernel: Kernel, users: int, search: Search) -> Call:
    """The cost of calling from Python, measured on an empty batch, is taken off."""
    run, weights, overhead_s = kernel.run, np.ones((1, users)), 0.0

    def call(gamma: Floats, tau: Floats, operations: Counts, converged: Flags) -> float:
        unused = np.empty_like(operations)
        started = perf_counter()
        run(gamma, weights, search, tau, operations, unused, converged)
        return max(perf_counter() - started - overhead_s, 1e-9)

    nothing = np.empty((0, users)), np.empty((0, users + 1)), np.empty(0, int), np.empty(0, bool)
    overhead_s = float(np.median([call(*nothing) for _ in range(200)]))
    return call


def run_interleaved(calls: Mapping[str, tuple[Call, bool]], gamma: Floats) -> dict[str, Run]:
    """`calls` gives each allocator's call, and whether it solves one realization at a time."""
    count, users = gamma.shape
    runs = {
        name: Run(
            *call,
            tau=np.zeros((count, users + 1)),
            operations=np.zeros(count, np.int64),
            converged=np.zeros(count, np.bool_),
            time_s=np.empty(count),
        )
        for name, call in calls.items()
    }
    order = list(runs.values())
    for run in order:
        _one_pass(run, gamma, 0, min(count, 2 if run.one_by_one else MIN_ROUND))

    rounds = min(max(count // MIN_ROUND, 1), MAX_ROUNDS)
    size = -(-count // (rounds * WIDTH)) * WIDTH
    for start in range(0, count, size):
        stop = min(start + size, count)
        for run in order:
            passes = [_one_pass(run, gamma, start, stop)]
            while len(passes) < MAX_PASSES and np.sum(passes) < ENOUGH_S:
                passes.append(_one_pass(run, gamma, start, stop))
            run.time_s[start:stop] = np.median(passes, axis=0)
            run.timings += stop - start if run.one_by_one else 1
        order.append(order.pop(0))
    return runs


def _one_pass(run: Run, gamma: Floats, start: int, stop: int) -> Floats:
    size = 1 if run.one_by_one else stop - start
    parts = (slice(first, first + size) for first in range(start, stop, size))
    seconds = [run.call(gamma[p], run.tau[p], run.operations[p], run.converged[p]) for p in parts]
    return np.repeat(np.array(seconds) / size, size)
