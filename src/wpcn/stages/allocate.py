"""Stage 2: run all of a study's allocators on one chunk of one point, and score them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from wpcn.errors import UserError
from wpcn.files import tables
from wpcn.model.limits import CERTIFIED_GAP
from wpcn.model.link import Gains, Link, to_gamma
from wpcn.model.score import scored
from wpcn.numerics.jit import Floats
from wpcn.numerics.machine import cpu_model
from wpcn.numerics.summary import Summary
from wpcn.solvers.catalog import CATALOG, kernel_of
from wpcn.solvers.own import make_feasible, time_function
from wpcn.solvers.search import Search
from wpcn.solvers.solve import max_min, max_sum
from wpcn.stages.timing import Run, run_interleaved, time_kernel

WITH_QUANTILES = ("time_s", "operations", "relative_loss")
KEPT = ("value", "relative_loss", "gap", "converged", "time_s", "operations")  # for each draw


def allocate(
    settings: Mapping[str, Any],
    files: Mapping[str, str],
    start: int,
    channels: str,
    draws_output: str,
    summary_output: str,
) -> None:
    """`files` gives the file of each of the user's own allocators."""
    gamma = np.ascontiguousarray(
        to_gamma(
            Gains(**tables.read_matrices(channels)),
            Link(**{k: settings[k] for k in vars(Link()) if k in settings}),
        )
    )
    search = _search(settings)
    goals = {
        name: (CATALOG[name].objective if name in CATALOG else None) or settings["objective"]
        for name in settings["allocators"]
    }
    optima = {goal: _optimum(goal, gamma) for goal in set(goals.values())}
    calls = {
        name: (time_function(name, files[name]), False)
        if name in files
        else (time_kernel(kernel_of(name), gamma.shape[1], search), CATALOG[name].iterative)
        for name in goals
    }

    draws, summaries = [], []
    for name, run in run_interleaved(calls, gamma).items():
        make_feasible(name, run.tau, start)
        metrics = _measure(name, run, gamma, goals[name], optima[goals[name]], search)
        if name in files:
            metrics["operations"] = np.full(len(gamma), np.nan)  # unknown
        kept = {"realization": start + np.arange(len(gamma)), "tau": run.tau}
        table = tables.from_arrays(kept | {key: metrics[key] for key in KEPT})
        draws.append(table.add_column(0, "allocator", pa.repeat(name, len(gamma))))
        for metric, values in metrics.items():
            if not np.isnan(values[0]):
                samples = run.timings if metric == "time_s" else None
                summary = Summary.of(values, metric in WITH_QUANTILES, samples)
                summaries.append({"allocator": name, "metric": metric} | summary.to_row())

    facts = {"settings": settings, "cpu": cpu_model(), "rows": [start, start + len(gamma)]}
    tables.write(draws_output, pa.concat_tables(draws), **facts)
    tables.write(summary_output, pa.Table.from_pylist(summaries), **facts)


def _search(settings: Mapping[str, Any]) -> Search:
    if "rtol" in settings:
        return Search(settings["rtol"], relative=True)
    if "atol" in settings:
        return Search(settings["atol"], False, settings["first_r_max_bps_hz"])
    return Search()


def _optimum(goal: str, gamma: Floats) -> Floats:
    """Certified: the solver raises where its gap is too wide."""
    try:
        return (max_min if goal == "max_min" else max_sum)(gamma).value
    except UserError as error:
        raise UserError(f"No certified optimum. {error} Check the study's model.") from None


def _measure(
    name: str, run: Run, gamma: Floats, goal: str, optimum: Floats, search: Search
) -> dict[str, np.ndarray]:
    """Every metric, for each draw."""
    rates, value, gap = scored(gamma, run.tau, goal)
    shortfall = optimum - value
    loss = np.divide(shortfall, optimum, out=np.zeros_like(optimum), where=optimum > 0)
    if not np.all((loss >= -CERTIFIED_GAP) & (loss <= gap + CERTIFIED_GAP)):
        raise UserError(
            f"The certificate failed: {name} beats the optimum or loses more than its gap. "
            "That is a fault in wpcn. Please report it, with your configuration."
        )
    error, lowest = loss if search.relative else shortfall, rates.min(axis=1)
    return {
        "value": value,
        "relative_loss": np.maximum(loss, 0),
        "shortfall": np.maximum(shortfall, 0),
        "gap": gap,
        "converged": run.converged,
        "time_s": run.time_s,
        "operations": run.operations.astype(float),
        "within_tolerance": error <= search.tolerance,
        "within_ten_tolerances": error <= 10 * search.tolerance,
        "optimum_below_tolerance": optimum <= search.tolerance,
        "sum_rate": rates.sum(axis=1),
        "min_rate": lowest,
        "spread": rates.max(axis=1) - lowest,
    } | {f"rate_{user}": column for user, column in enumerate(rates.T, start=1)}
