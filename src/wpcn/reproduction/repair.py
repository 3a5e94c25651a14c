"""Our repair of the ellipsoid method, which is its form with `rtol`, beside Algorithm 1."""

from contextlib import suppress

import pandas as pd

from wpcn.report.words import number, percent
from wpcn.reproduction.conditions import graded
from wpcn.reproduction.costs import outcomes
from wpcn.reproduction.evidence import by_point, form_of, rounded
from wpcn.reproduction.throughputs import gaps
from wpcn.reproduction.verdict import OURS, Finding, Measurements, NotRun, Table, claim
from wpcn.study.comparison import ALGORITHM_1, ELLIPSOID, Comparison, comparisons


@claim(
    "repair",
    "With our repair, the ellipsoid method is fairer and faster than Fig. 3's Algorithm 1.",
    rule="We take the repair at its tightest tolerance. A power passes if its mean gap is the "
    "smaller one, beyond both 95% intervals, and it is the faster one by the rule for speed. Holds "
    "if all pass. With conditions if a range of P_max does.",
    source=OURS,
    studies=("fig3_repair", "fig2_repair"),
)
def repair(results: Measurements) -> Finding:
    printed = results.compared("fig3_repair", ALGORITHM_1, needs="atol")
    repairs = [c for c in comparisons(printed.study) if "rtol" in c.options]
    repairs = [c for c in repairs if ELLIPSOID in c.changed]
    if not repairs or not printed.study.timing:
        raise NotRun("The study fig3_repair must time the ellipsoid method with the option rtol.")
    tightest = min(repairs, key=lambda each: each.options["rtol"])
    curves = printed.curves | {ELLIPSOID: tightest.curves[ELLIPSOID]}
    pair = Comparison(printed.study, tightest.name, tightest.options, curves, (ELLIPSOID,))
    table = pair.work_ratio().add_prefix("work_").join(pair.time_ratio())
    ours, repaired = gaps(pair, ALGORITHM_1), gaps(pair, ELLIPSOID)
    table["gap_ratio"] = repaired["mean"] / ours["mean"]
    summary = None
    with suppress(NotRun):
        summary = _all_forms(results.compared("fig2_repair", needs="atol"))
    return Finding(
        graded((repaired["high"] < ours["low"]) & (outcomes(table) == "slower")),
        f"At rtol = {number(tightest.options['rtol'])}, it leaves {rounded(table['gap_ratio'])} "
        f"times the gap, and takes {rounded(table['ratio'])} times as long.",
        {"points": by_point(table), "summary": summary},
    )


def _all_forms(printed: Comparison) -> Table | None:
    """The table under the conclusion, from the fewest and the most users."""
    study = printed.study
    if study.plan.swept != ("users",) or not study.timing:
        return None

    def row(run: Comparison, method: str) -> dict[str, str]:
        time_s, loss, gap = (
            run.metric(method, metric)["mean"].sort_index()
            for metric in ("time_s", "relative_loss", "spread")
        )
        few, many = time_s.index[[0, -1]]
        return {
            "Method": form_of(run, method),
            **{f"Time, K = {users}": _duration(time_s, users) for users in (few, many)},
            f"Loss, K = {few} and {many}": " and ".join(
                dict.fromkeys(map(_loss, loss[[few, many]]))
            ),
            f"Gap, K = {few} (bps/Hz)": rounded([gap[few]]),
        }

    return [row(run, method) for run in comparisons(study) for method in run.changed]


def _loss(share: float) -> str:
    return percent(float(f"{share:.1g}") if share < 0.01 else share)


def _duration(time_s: pd.Series, users: int) -> str:
    return f"{number(1e6 * time_s[users], 2)} µs"
