"""What the docs say about the paper, from the reference run."""

import json

from pieces import Parts, table

from wpcn.locations import REFERENCE
from wpcn.reproduction import conditions
from wpcn.reproduction.article import is_constant, notes
from wpcn.reproduction.conclusion import HEADLINE, OPENING, findings
from wpcn.reproduction.conclusion import ClaimRecord as Claim
from wpcn.reproduction.reference import reference
from wpcn.reproduction.verdict import OURS, PAPER, Table


def parts() -> Parts:
    """Return the findings and the verdicts, for each page that shows them."""
    stored = json.loads((REFERENCE / "claims.json").read_bytes())
    claims = [claim for claim in stored if claim["id"] != reference.id]
    conclusion = f"**{HEADLINE}** {OPENING}\n\n{_table(findings(claims))}"
    varied = [claim for claim in claims if claim["readings"] and not is_constant(claim)]
    return {
        "README.md": {"conclusion": conclusion},
        "docs/explanation/paper-methods.md": {"variations": _variations(varied)},
        "docs/explanation/checking.md": {"reference": f"> {reference.rule}"},
        "docs/explanation/reproduction.md": {claim["id"]: _claim(claim) for claim in claims}
        | {kind: _list(texts) for kind, texts in notes(claims).items()}
        | {
            "verdicts": _verdicts(claims),
            "forms": _all_forms(claims),
            "conditions": conditions.RULE,
        },
    }


def _list(texts: list[str]) -> str:
    return "\n".join(f"- {text}" for text in texts)


def _table(rows: Table) -> str:
    return table([*rows[0]], ([*row.values()] for row in rows))


def _all_forms(claims: list[Claim]) -> str:
    [numbers] = [claim["numbers"] for claim in claims if claim["id"] == "repair"]
    return f"{_table(numbers['summary'])}\n\n{numbers.get('summary_note', '')}".strip()


def _verdicts(claims: list[Claim]) -> str:
    def row(claim: Claim) -> list[str]:
        verdict = f"[{claim['verdict']}](#{claim['id']})"
        return [claim["claim"], _verdict(verdict, claim)]

    return "\n\n".join(
        table([heading, "Verdict"], (row(claim) for claim in claims if claim["source"] == source))
        for source, heading in [(PAPER, "The paper's claim"), (OURS, "Our own question")]
    )


def _verdict(verdict: str, claim: Claim) -> str:
    return f"{verdict}: {claim['condition']}" if claim["condition"] else verdict


def _claim(claim: Claim) -> str:
    verdict = _verdict(claim["verdict"], claim)
    paragraphs = [
        f"> {claim['claim']}",
        f"**{verdict[0].upper()}{verdict[1:]}.** {claim['evidence']}",
        claim["table"] and _table(claim["table"]),
        claim["aside"],
        f"*Rule.* {claim['rule']}",
    ]
    return "\n\n".join(filter(None, paragraphs))


def _variations(claims: list[Claim]) -> str:
    def cell(claim: Claim, name: str) -> str:
        verdict = claim["readings"].get(name, "")
        condition = claim["reading_conditions"].get(name)
        return f"holds {condition}" if condition else verdict

    fullest_first = sorted(claims, key=lambda claim: -len(claim["readings"]))
    names = dict.fromkeys(name for claim in fullest_first for name in claim["readings"])
    config = json.loads((REFERENCE / "provenance.json").read_bytes())["config"]
    headings = {
        entry["label"]: [
            entry.get("legend", entry["label"]),
            ", ".join(f"`{key}: {value}`" for key, value in entry["options"].items()),
        ]
        for study in config["studies"].values()
        if study.get("part_of")
        for entry in study["allocators"]
        if isinstance(entry, dict) and entry.get("label")
    }
    rows = [["Nothing varied", "", *(claim["unvaried"] for claim in claims)]]
    rows += [[*headings[n], *(cell(claim, n) for claim in claims)] for n in names]
    return table(["Variation", "Option", *(f"`{claim['id']}`" for claim in claims)], rows)
