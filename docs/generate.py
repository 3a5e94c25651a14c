"""`make docs`: rewrite every part of the docs that comes from the code or the reference results."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from wpcn.studies.schema import Config

ROOT = Path(__file__).resolve().parent.parent
BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}
KINDS = {"string": "text", "boolean": "true or false", "object": "mapping"}


def generated() -> dict[Path, str]:
    """What each file should hold."""
    schema = Config.model_json_schema()
    model, study, channels = (
        schema["$defs"][name]["properties"] for name in ("Model", "Study", "ChannelFile")
    )
    claims = json.loads((ROOT / "figures/reference/claims.json").read_bytes())
    verdicts = ([f"`{c['id']}`", c["claim"], c["verdict"]] for c in claims)
    pages = {
        "README.md": {"verdicts": _table(["Id", "Claim", "Verdict"], verdicts)},
        "docs/reproduction.md": {claim["id"]: _evidence(claim) for claim in claims},
        "docs/configuration.md": {
            "top": _keys(schema["properties"]),
            "model": _keys(model),
            "study": _keys({key: field for key, field in study.items() if key not in model}),
            "channels": _keys(channels),
        },
    }
    return {ROOT / name: _filled(ROOT / name, parts) for name, parts in pages.items()} | {
        ROOT / "workflow/config.schema.json": json.dumps(schema, indent=1, ensure_ascii=False)
        + "\n"
    }


def _filled(page: Path, parts: dict[str, str]) -> str:
    text = page.read_text(encoding="utf-8")
    for name, part in parts.items():
        start, end = f"<!-- generated: {name} -->\n", "<!-- end -->"
        before, rest = text.split(start)
        text = f"{before}{start}{part}\n{rest[rest.index(end) :]}"
    return text


def _evidence(claim: dict[str, Any]) -> str:
    return (
        f"> {claim['claim']}\n\n**{claim['verdict'].capitalize()}.** {claim['evidence']}\n\n"
        f"*Rule.* {claim['rule']}"
    )


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = header, ["---"] * len(header), *rows
    return "\n".join(
        f"| {' | '.join(c.replace('|', '&#124;') for c in cells)} |" for cells in lines
    )


def _keys(fields: dict[str, Any]) -> str:
    rows = (
        [f"`{key}`", _values(field), _default(field.get("default")), field["description"]]
        for key, field in fields.items()
    )
    return _table(["Key", "Values", "Default", "Meaning"], rows)


def _default(value: Any) -> str:
    if value is None or isinstance(value, dict):
        return ""
    return f"`{value:g}`" if isinstance(value, float) else f"`{value}`".replace("'", "")


def _values(field: dict[str, Any]) -> str:
    if choices := field.get("anyOf") or field.get("oneOf"):
        return _values(choices[0])  # the others are its sweep, and null
    if "enum" in field:
        return ", ".join(f"`{choice}`" for choice in field["enum"])
    kind = field.get("type", "object")
    if kind == "array":
        return f"list: {_values(field['items'])}"
    bounds = [f" {sign} {field[key]:g}" for key, sign in BOUNDS.items() if key in field]
    return KINDS.get(kind, kind) + ",".join(bounds)


if __name__ == "__main__":
    for path, content in generated().items():
        path.write_text(content, encoding="utf-8")
