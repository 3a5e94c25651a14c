"""Write our findings, with each run's own numbers. A test holds the prose to the stored run."""

from collections.abc import Mapping, Sequence
from typing import Any

from wpcn.report.words import format_number, format_percent
from wpcn.reproduction.verdict import CONDITIONAL, HOLDS, NOT_RUN, Table

ClaimRecord = Mapping[str, Any]  # an object of claims.json

HEADLINE = "The paper's claims mostly hold."
OPENING = (
    "The paper compares its Algorithm 1 with an older ellipsoid method, from Ju and Zhang's "
    "“Throughput Maximization in Wireless Powered Communication Networks”. We have not seen their "
    "paper, so we run our reconstruction of that method, based on a third party's notes."
)
SAYS = "The paper says"
FOUND = "We found"
# The verdicts that the prose was written for.
# Their conditions may move, since some follow the clock.
VERDICTS = dict.fromkeys(
    ["lemma1", "remark1", "proposition1", "beamforming", "fairness", "cause", "repair"], HOLDS
)
VERDICTS |= dict.fromkeys(["lemma2", "accuracy", "speed", "equal_accuracy"], CONDITIONAL)


def findings(claims: Sequence[ClaimRecord]) -> Table:
    """Set each statement of the paper beside our answer, for a run that `why_not_shown` accepts."""
    numbers = {claim["id"]: claim.get("numbers", {}) for claim in claims}
    answers = {
        "Algorithm 1 is much faster.": _answer_speed(numbers["speed"], numbers["equal_accuracy"]),
        "Both methods have an accuracy of 0.001 bps/Hz.": _answer_accuracy(numbers["accuracy"]),
        "Only Algorithm 1 gives the users equal throughputs.": "Yes, against our reconstruction. "
        "The paper suspects that the older method's stopping tolerance makes its throughputs "
        "unequal. A tighter tolerance does bring them closer.",
        "The lemmas and the proposition are true.": "They pass our numerical checks. But Lemma 2, "
        "which says that the iteration for a user's time converges, holds only for rates that the "
        "user can reach. Two of the proofs have errors.",
    }
    return [{SAYS: statement, FOUND: answer} for statement, answer in answers.items()]


def _answer_speed(in_fig2: Mapping[str, Any], at_rtol: Mapping[str, Any]) -> str:
    """Say how much faster Algorithm 1 is with the most users, in Fig. 2 and at the same rtol."""
    newton = _last_point(in_fig2["baselines"]["newton"])
    nested = _last_point(in_fig2["baselines"]["bisection"])
    repair = _last_point(at_rtol["points"])
    users_where_slower = [point["users"] for point in at_rtol["points"] if point["ratio"] < 1]
    answer = (
        f"Yes, with many users. With {newton['users']} users it is "
        f"{format_number(newton['ratio'], 2)} or {format_number(nested['ratio'], 2)} times as "
        "fast, depending on how we implement the older method. The lead is smaller if we change "
        "both methods to stop within 0.1% of the optimum. Against our best version of the older "
        f"method, Algorithm 1 is then {format_number(repair['ratio'], 2)} times as fast with "
        f"{repair['users']} users"
    )
    if users_where_slower:
        return f"{answer}, but slower with {max(users_where_slower)} users or fewer."
    return f"{answer}."


def _answer_accuracy(numbers: Mapping[str, Any]) -> str:
    """Say how far the stated accuracy holds, at Fig. 2's most users and Fig. 3's highest power."""
    most_users = _last_point([point for point in numbers["points"] if point["study"] == "fig2"])
    most_power = _last_point([point for point in numbers["points"] if point["study"] == "fig3"])
    return (
        "Nearly always in Fig. 2's setting, if each returns the best allocation that it tried. "
        f"But the test is weak there: with {most_users['users']} users, the optimum itself is "
        f"below 0.001 bps/Hz for {format_percent(most_users['optimum_below'])} of the random "
        f"channels. At Fig. 3's {format_number(most_power['point'])} dBm, both methods miss that "
        "accuracy for about half of the channels. Algorithm 1 met it for every channel once we "
        f"tightened its stopping tolerance from {numbers['atol']:g} to "
        f"{numbers['sufficient']['atol']:g}."
    )


def _last_point(points: Sequence[Mapping[str, Any]]) -> Mapping[str, Any]:
    """Return the record with the largest value of the swept parameter."""
    return max(points, key=lambda point: point["point"])


def why_not_shown(claims: Sequence[ClaimRecord]) -> str | None:
    """Say why our written conclusion may not apply to this run, or return None if it does."""
    verdicts = {claim["id"]: claim["verdict"] for claim in claims}
    was_compared_with_reference = verdicts.get("reference", NOT_RUN) != NOT_RUN
    has_changed_settings = any(claim.get("settings_note") for claim in claims)
    if has_changed_settings or not was_compared_with_reference:
        differs = "settings"
    elif verdicts != VERDICTS | {"reference": HOLDS}:
        differs = "verdicts"
    else:
        return None
    return (
        f"This run's {differs} differ from those of our reference run, so our conclusion may not "
        "apply. These are its own verdicts."
    )
