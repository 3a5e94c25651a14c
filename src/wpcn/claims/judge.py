"""Judge every claim."""

import json
from typing import Any

from wpcn.claims import experiments, theory
from wpcn.claims.reference import reference
from wpcn.claims.verdict import NOT_RUN, Finding, NotRun, Results

CLAIMS = [
    theory.lemma_1,
    theory.remark_1,
    theory.proposition_1,
    theory.lemma_2,
    experiments.accuracy,
    experiments.speed,
    experiments.equal_accuracy,
    experiments.fairness,
    experiments.cause,
    reference,
]


def judge(results: Results) -> list[dict[str, Any]]:
    found = []
    for claim in CLAIMS:
        try:
            finding = claim.judge(results)
        except NotRun as reason:
            finding = Finding(NOT_RUN, str(reason), {})
        # Through JSON and back: plain types, and null where a number is not finite.
        text = json.dumps(finding._asdict(), default=lambda number: number.item())
        plain = json.loads(text, parse_constant=lambda _: None)
        found.append({"id": claim.id, "claim": claim.claim, "rule": claim.rule} | plain)
    return found
