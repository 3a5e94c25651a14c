"""Stage 5: judge every claim."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wpcn.claims import experiments, theory
from wpcn.claims.reference import reference
from wpcn.claims.render import brief_html, full_html
from wpcn.claims.verdict import NOT_RUN, Finding, NotRun, Results
from wpcn.files import tables
from wpcn.files.atomic import write_text
from wpcn.studies.results import StudyResult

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


def verify(
    aggregates: Mapping[str, str], probes: str, folder: Path, claims: str, page: str, brief: str
) -> None:
    """`folder` holds the reference results."""
    studies = {name: StudyResult.read(path) for name, path in aggregates.items()}
    found = judge(Results(studies, tables.read(probes)[0].to_pandas(), folder))
    write_text(claims, json.dumps(found, indent=2, ensure_ascii=False) + "\n")
    write_text(page, full_html(found))
    write_text(brief, brief_html(found))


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
