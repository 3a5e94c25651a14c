"""The paper's claims about its algorithm and figures, judged on the studies."""

from contextlib import suppress

import pandas as pd

from wpcn.claims.verdict import (
    Finding,
    NotRun,
    Results,
    by_point,
    claim,
    grade,
    percent,
    ratio,
    share,
)
from wpcn.studies.results import StudyResult

BOTH = ("fixed_point", "ellipsoid")


@claim(
    "accuracy",
    "Algorithm 1 reaches the optimum within the stated accuracy.",
    rule="Holds if, at every point of Figs. 2 and 3, 99% of draws end within ε of the optimum. "
    "With conditions if 99% end within 10ε.",
)
def accuracy(results: Results) -> Finding:
    parts = {}
    for name in "fig2", "fig3":
        with suppress(NotRun):
            study = results.study(name, "fixed_point", needs="atol")
            within = study.metric("fixed_point", "within_tolerance")
            parts[name] = pd.DataFrame(share(within["mean"], within["count"])).assign(
                within_ten=study.metric("fixed_point", "shortfall")["max"] <= 1e-2,
                optimum_below=study.metric("fixed_point", "optimum_below_tolerance")["mean"],
                max_shortfall=study.metric("fixed_point", "shortfall")["max"],
                mean_relative_loss=study.metric("fixed_point", "relative_loss")["mean"],
            )
    if not parts:
        raise NotRun("Neither fig2 nor fig3 runs fixed_point at an absolute tolerance.")
    table = pd.concat(parts, names=["study"])
    worst, trivial = table.loc[table["share"].idxmin()], table.loc[table["optimum_below"].idxmax()]
    return Finding(
        grade((table["share"] >= 0.99).all(), (table["within_ten"] >= 0.99).all()),
        f"At the worst point, {percent(worst)} of draws end within ε. The largest shortfall is "
        f"{table['max_shortfall'].max():.1e} bps/Hz. In up to {trivial['optimum_below']:.0%} of "
        f"draws the optimum is itself below ε; the mean loss there is "
        f"{trivial['mean_relative_loss']:.0%}.",
        {"points": by_point(table)},
    )


def _speedup(study: StudyResult) -> pd.DataFrame:
    """The ellipsoid method's cost over Algorithm 1's, at each K."""
    if study.plan.swept != ("users",) or not study.timing:
        raise NotRun("Its study must be a plot of time against users.")
    ours, theirs = (study.metric(name, "time_s") for name in BOTH)
    counts = [study.metric(name, "operations")["mean"] for name in BOTH]
    return ratio(theirs, ours).assign(
        median_ratio=theirs["median"] / ours["median"], operations_ratio=counts[1] / counts[0]
    )


def _ends(table: pd.DataFrame, study: StudyResult) -> str:
    ends = [
        f"{row.ratio:.3g} ({row.low:.3g} to {row.high:.3g}) at K = {row.Index}"
        for row in table.iloc[sorted({0, len(table) - 1})].itertuples()
    ]
    return f"The ellipsoid method's mean time over Algorithm 1's is {' and '.join(ends)}."


def _where(chosen: pd.Series) -> str:
    if chosen.all() or not chosen.any():
        return "at every K" if chosen.all() else "at no K"
    first = chosen.idxmax()
    if chosen.loc[first:].all():
        return f"from K = {first} on"
    return f"at K = {', '.join(map(str, chosen.index[chosen]))}"


@claim(
    "speed",
    "Fig. 2: it is much faster than Ju and Zhang's method, and more so as K grows.",
    rule='"Much" is 3 times, at the low end of the 95% interval. Holds if that is so at every K, '
    "and the interval at the largest K lies above that at the smallest. With conditions if it "
    "grows so, and is 3 times at the largest K.",
)
def speed(results: Results) -> Finding:
    study = results.study("fig2", *BOTH, needs="atol")
    table = _speedup(study)
    if len(table) < 2:
        raise NotRun("The study fig2 needs two values of K or more.")
    much, grows = table["low"] >= 3, table["low"].iloc[-1] > table["high"].iloc[0]
    return Finding(
        grade(grows and much.all(), grows and much.iloc[-1]),
        f"{_ends(table, study)} Algorithm 1 is at least 3 times faster {_where(much)}.",
        {"points": by_point(table)},
    )


@claim(
    "equal_accuracy",
    "It is still faster when both reach the same relative accuracy.",
    rule="Algorithm 1 wins at a K if the 95% interval of the time ratio lies above 1, and 99% of "
    "its draws meet the tolerance. Holds if it wins at every K. With conditions if at some.",
)
def equal_accuracy(results: Results) -> Finding:
    study = results.study("equal_accuracy", *BOTH, needs="rtol")
    within = {f"{name}_within": study.metric(name, "within_tolerance")["mean"] for name in BOTH}
    table = _speedup(study).assign(**within)
    wins = (table["low"] > 1) & (table["fixed_point_within"] >= 0.99)
    return Finding(
        grade(wins.all(), wins.any()),
        f"{_ends(table, study)} Algorithm 1 wins {_where(wins)}, and is slower "
        f"{_where(table['high'] < 1)}. The share of draws within the tolerance is at worst "
        f"{table[list(within)].min().min():.1%}.",
        {"points": by_point(table)},
    )


def _spread(study: StudyResult, allocator: str) -> pd.DataFrame:
    spread = study.metric(allocator, "spread")[["mean", "ci95"]]
    return spread.assign(low=spread["mean"] - spread["ci95"], high=spread["mean"] + spread["ci95"])


def _plus_minus(row: pd.Series) -> str:
    return f"{row['mean']:.1e} ± {row['ci95']:.0e}"


@claim(
    "fairness",
    "Fig. 3: it gives equal throughputs, and the ellipsoid method does not.",
    rule="Rates are equal if the 95% interval of the mean |R₁ − R₂| lies below ε, and unequal if "
    "above. Holds if Algorithm 1's are equal and the ellipsoid method's unequal at every power. "
    "With conditions if the latter are unequal at only some.",
)
def fairness(results: Results) -> Finding:
    study = results.study("fig3", *BOTH, needs="atol")
    if min(at.point.users for at in study.plan.points) < 2:
        raise NotRun("The study fig3 needs two users or more.")
    eps = [at.point.allocators[0].search.tolerance for at in study.plan.points]
    ours, theirs = (_spread(study, name) for name in BOTH)
    equal, unequal = (ours["high"] <= eps).all(), theirs["low"] > eps
    first, second = (study.metric("ellipsoid", f"rate_{user}")["mean"] for user in (1, 2))
    return Finding(
        grade(equal and unequal.all(), equal and unequal.any()),
        f"The mean |R₁ − R₂| is at most {_plus_minus(ours.loc[ours['mean'].idxmax()])} bps/Hz for "
        f"Algorithm 1, and at least {_plus_minus(theirs.loc[theirs['mean'].idxmin()])} for the "
        f"ellipsoid method, whose R₁ is above R₂ at {(first > second).sum()} of {len(eps)} points.",
        {
            "fixed_point": by_point(ours),
            "ellipsoid": by_point(theirs.assign(r1_minus_r2=first - second)),
        },
    )


@claim(
    "cause",
    "The paper's guess at the cause: the ellipsoid method's accuracy.",
    rule="Holds if the ellipsoid method's mean |R₁ − R₂| at the tightest tolerance is below a "
    "tenth of that at the loosest, comparing the near ends of their 95% intervals. With "
    "conditions if it is merely lower.",
)
def cause(results: Results) -> Finding:
    study = results.study("tolerance", "ellipsoid")
    spread = _spread(study, "ellipsoid")
    if study.plan.swept not in [("atol",), ("rtol",)] or len(spread) < 2:
        raise NotRun("The study tolerance needs two tolerances or more.")
    tight, loose = spread.iloc[0], spread.iloc[-1]
    return Finding(
        grade(tight["high"] < loose["low"] / 10, tight["high"] < loose["low"]),
        f"Its mean |R₁ − R₂| is {_plus_minus(loose)} bps/Hz at ε = {loose.name:.0e}, and "
        f"{_plus_minus(tight)} at ε = {tight.name:.0e}.",
        {"points": by_point(spread)},
    )
