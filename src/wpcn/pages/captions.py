"""What to see in each kind of figure. Every result in a caption is read off the study's table."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import pandas as pd

from wpcn.pages import words
from wpcn.pages.words import duration, method, number, percent, rate, span
from wpcn.studies.figure import Plot
from wpcn.studies.plan import Curve
from wpcn.studies.results import StudyResult

Sentences = Iterator[str]
MAX_CURVES = 4  # of more, a caption names only the lowest and the highest


class Caption(NamedTuple):
    title: str
    text: str


def caption(result: StudyResult) -> Caption:
    plan = result.plan
    subject, *parts = KINDS[plan.plot]
    swept = words.listed(map(words.noun, plan.swept))
    title = f"{subject}, by {swept}" if len(plan.points) > 1 else subject
    return Caption(title, " ".join(sentence for part in parts for sentence in part(result)))


def values(result: StudyResult, curve: Curve, metric: str, statistic: str = "mean") -> pd.Series:
    """By the point's position. It is empty where the curve has no such metric."""
    return result.metric(curve.name, metric).set_index("point")[statistic]


def cost_ratio(result: StudyResult, top: Curve, bottom: Curve, metric: str) -> pd.Series:
    below = values(result, bottom, metric)
    return (values(result, top, metric) / below[below > 0]).dropna()


def for_each(
    result: StudyResult,
    subject: str,
    metric: str,
    show: Callable[[float], str],
    statistic: str = "mean",
    curves: list[Curve] | None = None,
) -> Sentences:
    """One sentence, as in: the mean loss is 1% for this method, and 2% for that."""
    found = [(c, values(result, c, metric, statistic)) for c in curves or result.plan.curves]
    found = [(curve, each) for curve, each in found if each.notna().any()]
    if len(found) > MAX_CURVES:
        ranked = sorted(found, key=lambda pair: pair[1].mean())
        found, subject = [ranked[0], ranked[-1]], f"Of the two extreme methods, t{subject[1:]}"
    parts = [f"{span(result.plan, each, show)} for {method(curve)}" for curve, each in found]
    if parts:
        yield f"{subject} is {words.listed(parts, ', and').replace(' , and', ', and')}."


def _time(result: StudyResult) -> Sentences:
    first, *others = result.plan.curves
    own = span(result.plan, values(result, first, "time_s"), duration)
    yield f"For one draw, {method(first)} takes on average {own}."
    for other in others[: MAX_CURVES - 1]:
        time, work = (cost_ratio(result, other, first, m) for m in ("time_s", "operations"))
        text = f"As a multiple of that, {method(other)} takes {span(result.plan, time)}"
        # Only the iterative methods count the same kind of operation.
        if {first.allocator.use, other.allocator.use} <= {"fixed_point", "ellipsoid"}:
            text += f"; in counted operations, the multiple is {span(result.plan, work)}"
        yield f"{text}."


def _loss(result: StudyResult) -> Sentences:
    lossy = [c for c in result.plan.curves if values(result, c, "relative_loss").max() > 1e-9]
    if lossy:
        yield from for_each(result, "The mean loss", "relative_loss", percent, curves=lossy)
    if optimal := [method(c) for c in result.plan.curves if c not in lossy]:
        yield f"There is no loss beyond rounding for {words.listed(optimal)}."


def _user_rates(result: StudyResult) -> Sentences:
    plan = result.plan
    fair = [curve for curve in plan.curves if curve.allocator.objective == "max_min"]
    point = plan.points[-1].point
    if not fair or point.users < 2 or any(at.point.weights for at in plan.points):
        yield from _loss(result)
        return
    worse = "worse" if point.users == 2 else "worst"
    whose = "The" if len(fair) == len(plan.curves) else "For max-min, the"
    yield (
        f"{whose} objective is the {worse} user's rate in each draw, so judge a method by its "
        f"{'lower' if point.users == 2 else 'lowest'} curve: a higher rate for another user "
        "gains nothing."
    )
    last = len(plan.points) - 1
    reached = [f"{number(values(result, c, 'value')[last], 4)} with {method(c)}" for c in fair]
    optimum = number(values(result, fair[0], "optimum")[last], 4)
    yield (
        f"At {words.place(plan, last)} its mean is {words.listed(reached)}, against an optimum "
        f"of {optimum}{words.SPACE}bps/Hz."
    )


def _spread(result: StudyResult) -> Sentences:
    yield from for_each(result, "The mean gap from the best user to the worst", "spread", rate)


def _throughput(result: StudyResult) -> Sentences:
    yield from for_each(result, "The mean sum of the rates", "sum_rate", rate)
    yield from for_each(result, "The worst user's mean rate", "min_rate", rate)


def _cdf(result: StudyResult) -> Sentences:
    yield "A curve further to the right is better."
    yield from for_each(result, "The median of the worst user's rate", "min_rate", rate, "median")


def _outage(result: StudyResult) -> Sentences:
    yield "An outage is a draw in which some user's rate is below the target."
    if targets := result.plan.target_rates_bps_hz:
        subject = f"The share of outages at {rate(targets[-1])}"
        yield from for_each(result, subject, f"outage@{targets[-1]}", percent)
    else:
        subject = "The target that half of the draws miss"
        yield from for_each(result, subject, "min_rate", rate, "median")


def _time_shares(result: StudyResult) -> Sentences:
    subject = "The mean share τ₀ of the frame that goes to sending energy"
    yield from for_each(result, subject, "tau_0", percent)


def _fairness(result: StudyResult) -> Sentences:
    yield "Jain's index is 1 where all rates are equal, and 1/K where one user has everything."
    yield from for_each(result, "The mean index", "jain", number)


def _region(result: StudyResult) -> Sentences:
    yield "No allocation reaches a pair of mean rates beyond the boundary."
    for user in 1, 2:
        yield from for_each(result, f"The mean rate of user {user}", f"rate_{user}", rate)


def _readings(result: StudyResult) -> Sentences:
    yield from for_each(result, "The mean time", "time_s", duration)
    yield from _loss(result)


KINDS: dict[Plot, tuple] = {
    "time": ("Time to solve one draw", _time, _loss),
    "time_and_loss": ("Time and loss", _time, _loss),
    "loss": ("Loss against the optimum", _loss),
    "user_rates": ("Each user's throughput", _user_rates, _spread),
    "user_rates_and_spread": ("Each user's throughput and their gap", _user_rates, _spread),
    "throughput": ("Sum and minimum throughput", _throughput),
    "cdf": ("Distribution of the throughput", _cdf),
    "outage": ("Outage", _outage),
    "time_shares": ("Shares of the frame", _time_shares),
    "fairness": ("Fairness", _fairness),
    "region": ("Throughput region", _region),
    "readings": ("Cost and loss under each reading", _readings),
}
