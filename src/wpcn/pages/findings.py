"""What the run says of the paper as a whole: the summary, and the evidence for its errors."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from wpcn.claims.verdict import CONDITIONAL, FAILS, HOLDS, NOT_RUN
from wpcn.pages import words
from wpcn.pages.captions import cost_ratio, values
from wpcn.pages.words import percent, span
from wpcn.studies.plan import Curve
from wpcn.studies.results import StudyResult

Claim = Mapping[str, Any]  # an object of claims.json
Studies = Mapping[str, StudyResult]

PLURALS = {HOLDS: "hold", CONDITIONAL: "hold with conditions", FAILS: "do not hold"}


def summary(claims: Sequence[Claim], studies: Studies) -> list[str]:
    """It follows the sentence on what was reproduced."""
    papers = [claim for claim in claims if claim.get("source", "paper") == "paper"]
    return [*_tally(papers), *_fig2(studies), *_survival(papers)]


def turned(claim: Claim) -> dict[str, str]:
    """The readings under which its verdict is another."""
    readings = claim.get("readings") or {}
    return {name: v for name, v in readings.items() if v not in (claim["verdict"], NOT_RUN)}


def tried(claim: Claim) -> list[str]:
    return [name for name, v in (claim.get("readings") or {}).items() if v != NOT_RUN]


def error_evidence(claims: Sequence[Claim], studies: Studies) -> dict[str, str]:
    """For each error that this run has measured, a sentence."""
    judged = {claim["id"]: claim for claim in claims if claim["verdict"] != NOT_RUN}
    lemma_2, found = judged.get("lemma2", {}).get("numbers", {}), {}
    if diverging := lemma_2.get("diverging"):
        found["limit"] = f"It diverged there in {percent(diverging['share'])} of the probed draws."
    median, most = (lemma_2.get(f"{which}_factor_at_optimum") for which in ("median", "max"))
    if median and most:
        found["factor"] = f"At the optimum its median was {median:.3f}, and it reached {most:.6f}."
    if claim := judged.get("proposition1"):
        found["concave"] = f"In this run, Proposition 1 itself {claim['verdict']}."
    fig2 = studies.get("fig2")
    if fig2 and (ours := _curve(fig2, "fixed_point")) and not ours.allocator.search.relative:
        below = span(fig2.plan, values(fig2, ours, "optimum_below_tolerance"), percent)
        found["coarse"] = f"In Fig. 2, the share of such draws is {below}."
        capped = span(fig2.plan, 1 - values(fig2, ours, "converged"), percent)
        found["endless"] = (
            f"In Fig. 2, the share of draws in which a loop hit our limit is {capped}."
        )
    return found


def _tally(claims: Sequence[Claim]) -> Iterator[str]:
    parts = []
    for verdict, plural in PLURALS.items():
        if ids := [claim["id"] for claim in claims if claim["verdict"] == verdict]:
            named = f" ({', '.join(ids)})" * (verdict != HOLDS)
            parts.append(f"{len(ids)} {verdict if len(ids) == 1 else plural}{named}")
    if skipped := sum(claim["verdict"] == NOT_RUN for claim in claims):
        parts.append(f"{skipped} {'was' if skipped == 1 else 'were'} not run")
    if parts:
        yield f"Of the paper's {words.count(len(claims), 'claim')}, {words.listed(parts)}."


def _fig2(studies: Studies) -> Iterator[str]:
    if not (fig2 := studies.get("fig2")) or not fig2.timing:
        return
    ours, theirs = _curve(fig2, "fixed_point"), _curve(fig2, "ellipsoid")
    if ours and theirs:
        ratio = span(fig2.plan, cost_ratio(fig2, theirs, ours, "time_s"))
        losses = (percent(values(fig2, c, "relative_loss").max()) for c in (theirs, ours))
        yield (
            f"In Fig. 2, the ellipsoid method's time over Algorithm 1's is {ratio}, and at their "
            f"worst points they lose on average {' and '.join(losses)} of the optimum."
        )


def _survival(claims: Sequence[Claim]) -> Iterator[str]:
    if readings := {name for claim in claims for name in tried(claim)}:
        changed = [claim["id"] for claim in claims if turned(claim)]
        outcome = (
            f"change the verdict on {words.listed(changed)}" if changed else "change no verdict"
        )
        yield f"The other readings of the paper that we tried, {len(readings)} in all, {outcome}."


def _curve(result: StudyResult, name: str) -> Curve | None:
    return next((curve for curve in result.plan.curves if curve.name == name), None)
