"""Compare Algorithm 1 with our repair of the ellipsoid method, which is its form with `rtol`."""

from contextlib import suppress
from typing import Any

from wpcn.plots.variations import Comparison, compare_variations
from wpcn.report.words import format_extent, format_number, format_percent
from wpcn.reproduction.conditions import grade_sweep
from wpcn.reproduction.costs import classify_speed
from wpcn.reproduction.evidence import (
    atol_by_point,
    format_range,
    label_method,
    tabulate_cost_ratios,
    to_point_records,
)
from wpcn.reproduction.throughputs import tabulate_spread
from wpcn.reproduction.verdict import OURS, Finding, Measurements, NotRun, claim
from wpcn.solvers.catalog import ALGORITHM_1, ELLIPSOID


@claim(
    "repair",
    "With two users and a tighter tolerance, our repair is fairer and faster than Algorithm 1.",
    rule="The tolerances are unequal: we take the repair at its tightest rtol, and Algorithm 1 at "
    "the ε of Fig. 3. A power passes if the repair has the smaller mean gap, beyond both 95% "
    "intervals, and is also faster by the rule for speed. The claim holds if all powers pass, "
    "and holds with conditions if a range of them does.",
    source=OURS,
    studies=("fig3_repair", "fig2_repair"),
)
def repair(results: Measurements) -> Finding:
    """Judge whether our repair, at its tightest rtol, beats Algorithm 1 in spread and in speed."""
    unvaried = results.require_comparison("fig3_repair", ALGORITHM_1, tolerance="atol")
    study = unvaried.study
    repairs = [
        variation
        for variation in compare_variations(study)
        if "rtol" in variation.options and ELLIPSOID in variation.changed
    ]
    if not repairs or not study.timing:
        raise NotRun("The study fig3_repair must time the ellipsoid method with the option rtol.")
    repairs.sort(key=lambda variation: variation.options["rtol"])
    tightest = repairs[0]

    # Pair the repair with Algorithm 1 as the paper has it, even if that was also run with rtol.
    curves = unvaried.curves | {ELLIPSOID: tightest.curves[ELLIPSOID]}
    pair = Comparison(study, tightest.name, tightest.options, curves, changed=(ELLIPSOID,))
    ratios = tabulate_cost_ratios(pair)
    algorithm_1_spread = tabulate_spread(pair, ALGORITHM_1)
    repair_spread = tabulate_spread(pair, ELLIPSOID)
    ratios["gap_ratio"] = repair_spread["mean"] / algorithm_1_spread["mean"]
    repair_is_fairer = repair_spread["high"] < algorithm_1_spread["low"]
    algorithm_1_is_slower = classify_speed(ratios) == "slower"

    numbers: dict[str, Any] = {"points": to_point_records(ratios), "summary": None}
    with suppress(NotRun):
        fig2_repair = results.require_comparison("fig2_repair", tolerance="atol")
        numbers |= _summarize_all_forms(fig2_repair)

    users = format_extent(sweep_point.point.users for sweep_point in study.plan.points)
    evidence = (
        f"The tolerances are unequal: rtol = {format_number(tightest.options['rtol'])} for the "
        f"repair, and ε = {format_range(atol_by_point(unvaried))} for Algorithm 1. "
        f"With {users} users, "
        f"the repair leaves {format_range(ratios['gap_ratio'])} times the gap, and takes "
        f"{format_range(ratios['ratio'])} times as long."
    )
    aside = None
    if len(repairs) > 1:
        aside = _describe_fairness(loosest=repairs[-1])
    return Finding(
        grade_sweep(repair_is_fairer & algorithm_1_is_slower), evidence, numbers, aside=aside
    )


def _describe_fairness(loosest: Comparison) -> str:
    """Say how often the repair at its loosest rtol fails the rule that Algorithm 1 must pass."""
    spread = tabulate_spread(loosest, ELLIPSOID)
    is_fair = spread["high"] <= atol_by_point(loosest)
    return (
        f"At rtol = {format_number(loosest.options['rtol'])}, the repair's gap is "
        f"{format_range(spread['mean'])} bps/Hz. Our rule for fairness asks for a gap below ε, "
        f"and this gap fails it at {(~is_fair).sum()} of the {len(is_fair)} points."
    )


def _summarize_all_forms(unvaried: Comparison) -> dict[str, Any]:
    """Tabulate every form of both methods at the fewest and the most users, with a note on how.

    The result is empty unless the study is timed and sweeps only the number of users.
    """
    study = unvaried.study
    if study.plan.swept != ("users",) or not study.timing:
        return {}

    rows = [
        _format_summary_row(variation, method)
        for variation in compare_variations(study)
        for method in variation.changed
    ]
    draws = format_extent(point.realizations for point in study.plan.points)
    return {
        "summary": rows,
        "summary_note": f"Every row has the same {draws} draws in Fig. 2's setting, of which "
        f"{study.timing.draws:,} are timed. Fig. 2 has its own number of draws and is timed apart, "
        "so its times differ from these. Each number is a mean, with K users. The tolerance ε is "
        "absolute, and its value is our choice. The relative tolerance rtol is our change to both "
        "methods. Brackets name the ellipsoid method's inner solver. Loss is the share of the "
        "optimum that a method misses, and the gap is the difference between two users' "
        "throughputs.",
    }


def _format_summary_row(variation: Comparison, method: str) -> dict[str, str]:
    """Give a method's time and loss at the fewest and most users, and its spread at the fewest."""
    time_s = variation.metric(method, "time_s")["mean"].sort_index()
    loss = variation.metric(method, "relative_loss")["mean"]
    spread = variation.metric(method, "spread")["mean"]
    fewest, most = time_s.index[[0, -1]]
    distinct_losses = dict.fromkeys(map(_format_loss, loss[[fewest, most]]))

    row = {"Method": label_method(variation, method)}
    for users in (fewest, most):
        row[f"Time, K = {users}"] = f"{format_number(1e6 * time_s[users], 2)} µs"
    row[f"Loss, K = {fewest} and {most}"] = " and ".join(distinct_losses)
    row[f"Gap, K = {fewest} (bps/Hz)"] = format_range([spread[fewest]])
    return row


def _format_loss(relative_loss: float) -> str:
    """Write a loss in percent, with only one significant digit if it is below 1%."""
    if relative_loss < 0.01:
        relative_loss = float(f"{relative_loss:.1g}")
    return format_percent(relative_loss)
