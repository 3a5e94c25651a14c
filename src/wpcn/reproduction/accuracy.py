"""Judge whether the methods are as accurate as the paper states, and with which tolerance ε."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pandas as pd

from wpcn.plots.variations import Comparison, compare_variations
from wpcn.reproduction.conditions import describe_passing_range, format_points
from wpcn.reproduction.evidence import (
    atol_by_point,
    format_percent_range,
    format_range,
    label_method,
    share_with_interval,
    to_point_records,
)
from wpcn.reproduction.samples import is_sample
from wpcn.reproduction.verdict import Finding, Grade, Measurements, NotRun, claim, grade
from wpcn.solvers.catalog import ALGORITHM_1, ELLIPSOID
from wpcn.solvers.search import STATED_ACCURACY_BPS_HZ

FIGURES = {"fig2": "Fig. 2", "fig3": "Fig. 3"}  # as the paper numbers them
ENOUGH_DRAWS = 59  # with no miss in so many, under 5% miss, at 95% confidence: 0.95⁵⁹ < 0.05
STATED = f"{STATED_ACCURACY_BPS_HZ:g} bps/Hz"

MissesByFigure = dict[str, pd.DataFrame]  # Algorithm 1's tables from `_count_misses`


@claim(
    "accuracy",
    "Algorithm 1 ends within 0.001 bps/Hz of the optimum.",
    rule=f'The paper states a "throughput accuracy" of {STATED}. A method misses it in a draw if '
    "it ends more than that below the exact optimum. We count only the draws whose optimum is "
    f"larger than {STATED}, since any allocation would pass in the others. A point of a figure "
    f"fails if any draw misses. It passes if at least {ENOUGH_DRAWS} draws count and none "
    "misses, which puts the chance of a miss below 5%, at 95% confidence. With fewer draws, "
    "it is not judged. The claim holds if all points of Figs. 2 and 3 pass. The paper gives "
    "no value for the tolerance ε. So the claim holds with conditions if all points pass with "
    "a tighter ε, or else if a range of K or P_max passes. We test each variation only at "
    "the ε of the figures. A variation fails this claim if any draw misses.",
    studies=tuple(FIGURES),
    methods=(ALGORITHM_1,),
)
def accuracy(results: Measurements) -> Finding:
    """Judge whether Algorithm 1 ends within the paper's stated accuracy in Figs. 2 and 3."""
    runs = _require_figures(results)
    misses = {figure: _count_misses(run, ALGORITHM_1) for figure, run in runs.items()}
    if not any(table["judged"].any() for table in misses.values()):
        raise NotRun(
            f"Too few draws have an optimum above {STATED}: a point needs {ENOUGH_DRAWS}. "
            "In the others, any allocation would pass."
        )

    is_variation = bool(results.stand_ins)
    sufficient = None
    if not is_variation and not _passes_everywhere(misses):
        sufficient = _find_sufficient_atol(results, runs)

    if is_variation:  # on a few points and draws, which of them pass is mostly chance
        verdict = grade(not _ever_misses(misses) and len(misses) == len(FIGURES))
    else:
        verdict = _grade_figures(misses, sufficient)

    points = []
    methods = []
    table = []
    for figure, run in runs.items():
        points += [{"study": figure} | record for record in to_point_records(misses[figure])]
        for label, comparison, method in _iterate_forms(results, figure, run):
            methods.append(_summarize_all_draws(figure, label, comparison, method))
            table.append(_format_table_row(figure, comparison, method))

    first_run = next(iter(runs.values()))
    atol = atol_by_point(first_run)[0]
    return Finding(
        verdict,
        _write_evidence(misses, atol, sufficient),
        {"points": points, "methods": methods, "atol": atol, "sufficient": sufficient},
        remarks=_write_remarks(misses),
        table=table,
    )


def _require_figures(results: Measurements) -> dict[str, Comparison]:
    """Return those of Figs. 2 and 3 that run Algorithm 1 with `atol`. Raise NotRun if none does."""
    runs = {}
    for figure in FIGURES:
        with suppress(NotRun):
            runs[figure] = results.require_comparison(figure, ALGORITHM_1, tolerance="atol")
    if not runs:
        raise NotRun(
            "Neither fig2 nor fig3 runs fixed_point with its default options, at an absolute "
            "tolerance."
        )
    return runs


def _count_misses(run: Comparison, method: str) -> pd.DataFrame:
    """Count, at each point, the draws on which a method misses the paper's stated accuracy.

    A draw is informative only if its optimum exceeds that accuracy, or any allocation would pass.
    The column `share` is the share of the informative draws that do not miss.
    """
    shortfall = run.metric(method, "shortfall")
    draws = shortfall["count"]
    share_too_small = run.metric(method, "optimum_below_accuracy")["mean"]
    share_missed = run.metric(method, "misses_accuracy")["mean"]
    informative = (draws * (1 - share_too_small)).round().astype(int)
    missed = (draws * share_missed).round().astype(int)

    informative_or_nan = informative.where(informative > 0)
    share_accurate = share_with_interval(1 - missed / informative_or_nan, informative_or_nan)
    return pd.DataFrame(share_accurate).assign(
        informative=informative,
        missed=missed,
        judged=(missed > 0) | (informative >= ENOUGH_DRAWS),
        optimum_below=share_too_small,
        max_shortfall=shortfall["max"],
        mean_relative_loss=run.metric(method, "relative_loss")["mean"],
        share_converged=run.metric(method, "converged")["mean"],
    )


def _passes_by_point(misses: pd.DataFrame) -> pd.Series:
    """Tell at each point whether it has enough draws to be judged, and none of them misses."""
    return misses["judged"] & (misses["missed"] == 0)


def _passes_everywhere(misses: MissesByFigure) -> bool:
    return all(_passes_by_point(table).all() for table in misses.values())


def _ever_misses(misses: MissesByFigure) -> bool:
    return any(table["missed"].any() for table in misses.values())


def _grade_figures(misses: MissesByFigure, sufficient: dict[str, Any] | None) -> Grade:
    """Grade Algorithm 1's accuracy, or raise NotRun if too few draws count to tell.

    If it does not pass throughout both figures, the condition is the `sufficient` tighter ε, or
    else the ranges in which it passes.
    """
    where = _describe_passing_ranges(misses)
    if sufficient:
        where = f"with ε = {sufficient['atol']:g}"

    everywhere = _passes_everywhere(misses)
    if not (everywhere or where or _ever_misses(misses)):
        raise NotRun(f"Too few points have {ENOUGH_DRAWS} draws with an optimum above {STATED}.")
    has_both_figures = len(misses) == len(FIGURES)
    return grade(everywhere and has_both_figures, where)


def _describe_passing_ranges(misses: MissesByFigure) -> str:
    """Say where no draw misses, as in "in Fig. 2, and in Fig. 3 for P_max ≤ 10 dBm"."""
    phrases = []
    for figure, table in misses.items():
        passes = _passes_by_point(table)
        passing_range = describe_passing_range(passes)
        if not passing_range:
            continue
        if passes.all():
            phrases.append(f"in {FIGURES[figure]}")
        else:
            phrases.append(f"in {FIGURES[figure]} for {passing_range}")
    return ", and ".join(phrases)


def _find_sufficient_atol(
    results: Measurements, runs: dict[str, Comparison]
) -> dict[str, Any] | None:
    """Find the loosest ε with which Algorithm 1 is accurate at every point of the figures.

    The candidates are in the studies fig2_accuracy and fig3_accuracy. Return that ε, and the range
    of its cost: its number of operations over that at the figures' own ε.
    """
    costs_by_atol: dict[float, list[pd.Series]] = {}  # one series for each figure that passes
    for figure, run in runs.items():
        study = results.studies.get(f"{figure}_accuracy")
        if not study or not is_sample(run.study.plan, study.plan):
            return None
        figure_operations = run.metric(ALGORITHM_1, "operations")["mean"]
        for variation in compare_variations(study):
            varies_only_atol = set(variation.options) == {"atol"}
            if not varies_only_atol or ALGORITHM_1 not in variation.changed:
                continue
            if _passes_by_point(_count_misses(variation, ALGORITHM_1)).all():
                atol = float(variation.options["atol"])
                operations = variation.metric(ALGORITHM_1, "operations")["mean"]
                costs_by_atol.setdefault(atol, []).append(operations / figure_operations)

    passing_in_all = [atol for atol, costs in costs_by_atol.items() if len(costs) == len(runs)]
    if not passing_in_all:
        return None
    loosest = max(passing_in_all)
    cost = pd.concat(costs_by_atol[loosest])
    return {"atol": loosest, "min_cost": cost.min(), "max_cost": cost.max()}


def _write_evidence(misses: MissesByFigure, atol: float, sufficient: dict[str, Any] | None) -> str:
    """Say whether Algorithm 1 misses the stated accuracy, and what could not be judged."""
    if sufficient:
        cost = format_range([sufficient["min_cost"], sufficient["max_cost"]])
        evidence = (
            f"Algorithm 1 sometimes misses at our ε = {atol:g}, and never at ε = "
            f"{sufficient['atol']:g}, which takes {cost} times the operations."
        )
    elif _ever_misses(misses):
        evidence = f"At our ε = {atol:g}, Algorithm 1 sometimes misses."
    else:
        evidence = f"At our ε = {atol:g}, Algorithm 1 never misses."

    for figure, title in FIGURES.items():
        if figure not in misses:
            evidence += f" {title} was not judged."
            continue
        unjudged = misses[figure].query("not judged")
        if len(unjudged):
            evidence += f" In {title}, too few draws count at {format_points(unjudged.index)}."
    return evidence


def _iterate_forms(
    results: Measurements, figure: str, run: Comparison
) -> Iterator[tuple[str, Comparison, str]]:
    """Yield the label, results and method of each form of the two methods that ran for a figure.

    We report them all, so that both methods are held to one standard.
    """
    yield "Algorithm 1", run, ALGORITHM_1
    best_allocation = results.find_best_allocation_variation(figure)
    if best_allocation:
        yield "Ellipsoid method, best allocation", best_allocation, ELLIPSOID
    if ELLIPSOID in run.curves:
        yield "Ellipsoid method, last allocation (our default)", run, ELLIPSOID


def _format_table_row(figure: str, run: Comparison, method: str) -> dict[str, str]:
    """Say how often a method misses the stated accuracy, as ranges over the figure's points."""
    misses = _count_misses(run, method)
    return {
        "Setting": FIGURES[figure],
        "Method": label_method(run, method),
        "Draws with an optimum above the accuracy": format_percent_range(
            1 - misses["optimum_below"]
        ),
        "Of those, draws that miss it": format_percent_range(1 - misses["share"]),
        "Mean loss": format_percent_range(misses["mean_relative_loss"]),
    }


def _summarize_all_draws(figure: str, label: str, run: Comparison, method: str) -> dict[str, str]:
    """Give a method's misses and loss over all draws, even those whose optimum is too small.

    Each is a range in percent, over the figure's points.
    """
    return {
        "study": figure,
        "figure": FIGURES[figure],
        "method": label,
        "misses": format_percent_range(run.metric(method, "misses_accuracy")["mean"]),
        "loss": format_percent_range(run.metric(method, "relative_loss")["mean"]),
        "too_small": format_percent_range(run.metric(method, "optimum_below_accuracy")["mean"]),
    }


def _write_remarks(misses: MissesByFigure) -> tuple[str, ...]:
    """Remark on a sign in Algorithm 1, and on how often its bisection stalls, if it ever does."""
    remarks = ["Line 9 of Algorithm 1 has +ε where one expects −ε. That changes no result."]
    stalled = {FIGURES[figure]: 1 - table["share_converged"] for figure, table in misses.items()}
    if any((shares > 0).any() for shares in stalled.values()):
        how_many = " and ".join(
            f"{format_percent_range(shares)} of {title}'s draws"
            for title, shares in stalled.items()
        )
        remarks.append(
            f"In {how_many}, Algorithm 1's bisection stalls before the slots fill the frame. The "
            "cause is that we end its inner loop early. The paper does not say when to end it."
        )
    return tuple(remarks)
