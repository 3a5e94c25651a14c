"""`make bench`: the solvers side by side, and the exact solver against its targets."""

import os
import re
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from time import perf_counter

import numba
import numpy as np
from baselines import conic, lambert_w, libm_log1p
from measure import print_machine, print_table, print_targets, ratio, rounds_s, target

import wpcn
from wpcn.model.fading import draw_gains
from wpcn.model.link import to_gamma
from wpcn.model.score import score, scored
from wpcn.solvers.checks import checked_gamma
from wpcn.solvers.exact.max_min import exact_max_min
from wpcn.solvers.exact.max_sum import lemma_1, weighted_lemma_1
from wpcn.solvers.search import Search
from wpcn.studies.schema import Study

DRAWS, USERS, ROUNDS = 100_000, 10, 41
COMPARED = 1000  # the first draws, on which every method's loss is measured


def fig2_draws(count: int, users: int) -> np.ndarray:
    study = Study(seed=2014, users=users, distance_range_m=[5, 20])
    settings = study.model_dump(exclude_none=True)
    return to_gamma(draw_gains(settings, 0, count), settings)


def true_loss(gamma: np.ndarray, tau: np.ndarray) -> np.ndarray:
    """Of the allocation itself, made feasible, and not of the value that a solver reports."""
    tau = np.maximum(tau, 0)
    tau = tau / np.maximum(tau.sum(axis=1, keepdims=True), 1)
    _, value, _ = scored(gamma, tau, "max_min")
    best = wpcn.max_min(gamma)
    return 1 - value / best.value * (1 - best.gap)  # against the certified bound


def side_by_side(gamma: np.ndarray) -> None:
    def ours(method: str, **tolerance: float) -> Callable[[np.ndarray], np.ndarray]:
        return lambda batch: wpcn.max_min(batch, method=method, **tolerance).tau

    methods = {  # each with the number of draws that it is timed on
        "`exact`": (ours("exact"), DRAWS),
        "SciPy, Lambert W": (lambert_w, 10 * COMPARED),
        "Algorithm 1, `atol=1e-3`": (ours("fixed_point", atol=1e-3), COMPARED),
        "Algorithm 1, `rtol=1e-3`": (ours("fixed_point", rtol=1e-3), COMPARED),
        "Ellipsoid, `atol=1e-3`": (ours("ellipsoid", atol=1e-3), COMPARED),
        "Ellipsoid, `rtol=1e-3`": (ours("ellipsoid", rtol=1e-3), COMPARED),
        "CVXPY, Clarabel": (conic(USERS), COMPARED),
    }
    times = rounds_s({name: partial(f, gamma[:n]) for name, (f, n) in methods.items()}, 3)
    rows = []
    for name, (solve, count) in methods.items():
        loss, each_s = true_loss(gamma[:COMPARED], solve(gamma[:COMPARED])), times[name] / count
        speed = f"{np.median(each_s) * 1e6:,.2f}", f"{ratio(each_s, times['`exact`'] / DRAWS):,.0f}"
        losses = f"{np.median(loss):.0e}", f"{loss.max():.0e}", f"{np.mean(loss > 1e-3):.1%}"
        rows.append([name, *speed, *losses])
    header = ["Method", "µs a solve", "× `exact`", "Median loss", "Worst loss", "Loss above 0.1%"]
    print_table(header, rows)


def speed_targets(gamma: np.ndarray) -> Iterator[list[str]]:
    cvxpy, singles, weights = conic(USERS), list(gamma[:2000]), np.resize([1, 1.5], USERS)
    solvers = {
        "`max_min`": partial(wpcn.max_min, gamma),
        "`max_min` with weights": partial(wpcn.max_min, gamma, weights),
        "`max_sum`": partial(wpcn.max_sum, gamma),
        "`max_sum` with weights": partial(wpcn.max_sum, gamma, weights),
    }
    others = {
        "log1p": partial(libm_log1p, gamma.ravel(), np.empty(gamma.size)),
        "cvxpy": partial(cvxpy, gamma[:20]),
        "singles": lambda: all(map(wpcn.max_min, singles)),
    }
    times = rounds_s(solvers | others, ROUNDS)
    for name in solvers:
        yield target(f"{name}, in `log1p` calls a user", ratio(times[name], times["log1p"]), "≤", 8)
    batch_s, cvxpy_s = times["`max_min`"], times["cvxpy"] / 20
    yield target("`max_sum` over `max_min`", ratio(times["`max_sum`"], batch_s), "≤", 1)
    yield target("CVXPY over `max_min`", ratio(cvxpy_s, batch_s / DRAWS), "≥", 2500)
    single_s = times["singles"] / len(singles)
    yield target("CVXPY over `max_min`, one instance a call", ratio(cvxpy_s, single_s), "≥", 100)


def scaling_targets(gamma: np.ndarray) -> Iterator[list[str]]:
    """Linear means that ten times the work takes at most 1.25 times as long for each value."""
    long, wide = fig2_draws(10 * DRAWS, USERS), fig2_draws(DRAWS, 10 * USERS)
    batches = {"base": gamma, "the batch": long, "K": wide}
    times = rounds_s({name: partial(wpcn.max_min, g) for name, g in batches.items()}, ROUNDS)
    for name in "the batch", "K":
        yield target(f"Time for ten times {name}", ratio(times[name], times["base"]), "≤", 12.5)
    for batch in gamma, long:
        draws = f"{len(batch):,} draws"
        yield target(f"Memory beside the outputs, {draws} (MB)", extra_mb(batch), "≤", 1)
        if numba.config.NUMBA_NUM_THREADS > 1:
            ours, machines = speed_ups(batch)
            yield target(f"Speed-up on two threads, {draws}", ours, "≥", 1.7)
            yield ["The machine's own, from two separate calls at once", f"{machines:.3g}", "", ""]


def speed_ups(gamma: np.ndarray) -> tuple[float, float]:
    """Of one call on two threads, and of two calls at once, which share nothing."""

    def on(threads: int) -> None:
        numba.set_num_threads(threads)
        wpcn.max_min(gamma)
        numba.set_num_threads(1)

    with ThreadPoolExecutor(2) as pool:
        calls = {"one": partial(on, 1), "two": partial(on, 2)}
        times = rounds_s(calls | {"both": lambda: list(pool.map(on, [1, 1]))}, ROUNDS)
    return ratio(times["one"], times["two"]), ratio(2 * times["one"], times["both"])


def extra_mb(gamma: np.ndarray) -> float:
    """NumPy and Numba both allocate through Python, so tracemalloc sees every array."""
    tracemalloc.start()
    best = wpcn.max_min(gamma)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - sum(getattr(best, field).nbytes for field in best.__slots__)) / 1e6


def profile(gamma: np.ndarray) -> None:
    best, ones, count = wpcn.max_min(gamma), np.ones((1, USERS)), np.empty(DRAWS, np.int64)
    solved, scored = (best.tau, count, best.converged), (best.rates, best.value, best.gap)
    parts = {
        "Checking γ": partial(checked_gamma, gamma),
        "The solver": partial(exact_max_min.run, gamma, ones, Search(), *solved),
        "Rates and certificate": partial(score.run, gamma, ones, best.tau, True, *scored),
        "The whole call, with fresh outputs": partial(wpcn.max_min, gamma),
    }
    rows = [
        [name, f"{np.median(s) / DRAWS * 1e9:.0f}"] for name, s in rounds_s(parts, ROUNDS).items()
    ]
    print_table(["Part of `max_min`", "ns a solve"], rows)
    steps = np.bincount(count // USERS) / DRAWS
    print("Newton steps:", ", ".join(f"{n} in {s:.2%}" for n, s in enumerate(steps) if s), "\n")


def assembly() -> None:
    """Counts x86 instructions, so another architecture shows zeros."""
    arithmetic, rows = r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)", []
    for kernel in exact_max_min, lemma_1, weighted_lemma_1, score:
        compiled = numba.njit(kernel.signature, error_model="numpy")(kernel.function)
        code = compiled.inspect_asm(compiled.signatures[0])
        patterns = rf"{arithmetic}pd\b", rf"{arithmetic}sd\b", r"\b(?:exp|expm1|log|log1p)\b"
        rows.append(
            [f"`{kernel.function.__name__}`", *(str(len(re.findall(p, code))) for p in patterns)]
        )
    print_table(["Kernel", "Vector arithmetic", "Scalar arithmetic", "Uses of libm"], rows)


def first_use() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for label in "with an empty cache", "again":
            started = perf_counter()
            subprocess.run(
                [sys.executable, "-c", "import wpcn; wpcn.max_min([1, 2])"],
                env=os.environ | {"NUMBA_CACHE_DIR": cache},
                check=True,
            )
            print(
                f"A new process that solves one instance, {label}: {perf_counter() - started:.1f} s"
            )


if __name__ == "__main__":
    print_machine("numba", "numpy", "scipy", "cvxpy", "clarabel")
    numba.set_num_threads(1)
    draws = fig2_draws(DRAWS, USERS)
    side_by_side(draws)
    print_targets([*speed_targets(draws), *scaling_targets(draws)])
    profile(draws)
    assembly()
    first_use()
