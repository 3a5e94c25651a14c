"""Our conclusion. It is written by hand, and a test holds each statement to the reference run."""

from collections.abc import Mapping, Sequence
from typing import Any

from wpcn.reproduction.verdict import CONDITIONAL, HOLDS, NOT_RUN, Table

Judged = Mapping[str, Any]  # an object of claims.json

# Each paragraph's first words, which are stressed, and the rest.
OPENING = (
    "The paper mostly holds.",
    "Its Algorithm 1 divides time between charging wireless users and receiving their data. The "
    "paper compares it with Ju and Zhang's older ellipsoid method, which we run as printed. Once "
    "we repair that method, it can be as fair, and is faster with few users.",
)
ANSWERS = {
    "Is Algorithm 1 faster?": "With many users, yes. With 20 users it is ten to several hundred "
    "times as fast as the printed method. At an equal tolerance it is about three times as fast as "
    "our repair. A more precise inner loop can erase its lead.",
    "As accurate?": "Yes. In Fig. 2, both reach the paper's accuracy on about 99% of the channels, "
    "provided that the ellipsoid method returns its best allocation. At high power, both need "
    "tighter tolerances.",
    "Fairer?": "Yes. The printed method leaves a gap between the users' throughputs, which our "
    "repair closes.",
    "Are the proofs right?": "Two need mending, but the results stand.",
}
TABLE_NOTE = (
    "Each number is a mean over the same channels of the paper's Fig. 2, with K users. A method "
    "stops at the paper's absolute tolerance ε, or at our relative one, rtol. Brackets name the "
    "solver for the ellipsoid method's inner step. Loss is the share of the optimum that a method "
    "misses. The gap is the difference between two users' throughputs."
)
# The verdicts that it was written for. Their conditions may move, since some follow the clock.
VERDICTS = dict.fromkeys(
    ["lemma1", "remark1", "proposition1", "beamforming", "fairness", "cause", "repair"], HOLDS
)
VERDICTS |= dict.fromkeys(["lemma2", "accuracy", "speed", "equal_accuracy"], CONDITIONAL)


def summary(claims: Sequence[Judged]) -> Table:
    """The table that follows the conclusion."""
    found = (claim.get("numbers", {}).get("summary") for claim in claims if claim["id"] == "repair")
    return next(found, None) or []


def why_not_shown(claims: Sequence[Judged]) -> str | None:
    """None if the conclusion is true of this run."""
    found = {claim["id"]: claim["verdict"] for claim in claims}
    if found.get("reference", NOT_RUN) == NOT_RUN or any(c.get("settings_note") for c in claims):
        differs = "settings"
    elif found != VERDICTS | {"reference": HOLDS}:
        differs = "verdicts"
    else:
        return None
    return (
        f"This run's {differs} differ from those of our reference run, so our conclusion may not "
        "apply. These are its own verdicts."
    )
