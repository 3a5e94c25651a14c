"""`make docs`: rewrite every part of the docs that comes from the code or the reference results."""

import json
from pathlib import Path
from typing import Any

import claim_pages
import gallery
import interfaces
import plot_table
from pieces import ROOT, Parts, table

from wpcn.config.ranges import RANGE
from wpcn.config.schema import Config
from wpcn.solvers.catalog import CATALOG

BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}
KINDS = {"string": "text", "boolean": "true or false", "object": "mapping"}


def generated() -> dict[Path, str]:
    """Return the text that each file should hold."""
    schema = Config.model_json_schema()
    pages = _configuration(schema) | claim_pages.parts() | gallery.parts() | interfaces.parts()
    files = {ROOT / name: _filled(ROOT / name, parts) for name, parts in pages.items()}
    text = json.dumps(_with_ranges(schema), indent=1, ensure_ascii=False)
    return files | {ROOT / "workflow/config.schema.json": f"{text}\n"}


def _with_ranges(node: Any) -> Any:
    """Tell editors that a list of numbers may be written as a range, or hold ranges."""
    if isinstance(node, list):
        return [_with_ranges(child) for child in node]
    if not isinstance(node, dict):
        return node
    ranged = {key: _with_ranges(value) for key, value in node.items()}
    if node.get("title") == "Shape":  # one length may stand for a list of one
        lengths, _ = node["anyOf"]
        return node | {"anyOf": [*node["anyOf"], lengths["items"]]}
    if node.get("type") == "array" and _values(node["items"]).startswith(("number", "integer")):
        text = {"type": "string", "pattern": f"^{RANGE.pattern}$"}
        return {"anyOf": [ranged | {"items": {"anyOf": [ranged["items"], text]}}, text]}
    return ranged


def _configuration(schema: dict[str, Any]) -> Parts:
    model, study, entry, channels = (
        schema["$defs"][name]["properties"]
        for name in ("Model", "Study", "AllocatorEntry", "ChannelFile")
    )
    study_only = {key: field for key, field in study.items() if key not in model}
    parts = {
        "top": schema["properties"],
        "model": model,
        "study": study_only,
        "entry": entry,
        "constraint": schema["$defs"]["Constraint"]["properties"],
        "variable": schema["$defs"]["Variable"]["properties"],
    }
    styles = {"figure": "FigureStyle", "axis": "Axis", "curve": "CurveStyle"}
    keys = {name: _keys(fields) for name, fields in parts.items()}
    figure = {name: _keys(schema["$defs"][model]["properties"]) for name, model in styles.items()}
    return {
        "docs/reference/configuration.md": keys | {"allocators": _allocators()},
        "docs/reference/channel-files.md": {"channels": _keys(channels)},
        "docs/reference/figures.md": figure | {"kinds": plot_table.kinds()},
    }


def _allocators() -> str:
    rows = (
        [
            f"`{name}`",
            entry.summary,
            f"`{entry.objective}`" if entry.objective else "the study's",
            "yes" if entry.weighted else "no",
        ]
        for name, entry in CATALOG.items()
    )
    return table(["Allocator", "Method", "Objective", "Takes `weights`"], rows)


def _filled(page: Path, parts: dict[str, str]) -> str:
    text = page.read_text(encoding="utf-8")
    for name, part in parts.items():
        start = f"<!-- generated: {name} -->\n"
        end = "<!-- end -->"
        before, rest = text.split(start)
        text = f"{before}{start}{part}\n{rest[rest.index(end) :]}"
    return text


def _keys(fields: dict[str, Any]) -> str:
    rows = (
        [f"`{key}`", _values(field), _default(field.get("default")), _meaning(field)]
        for key, field in fields.items()
    )
    return table(["Key", "Values", "Default", "Meaning"], rows)


def _meaning(field: dict[str, Any]) -> str:
    return field["description"].replace("\n", " ")


def _default(value: Any) -> str:
    if value is None or isinstance(value, dict):
        return ""
    if isinstance(value, list):
        return f"`[{', '.join(value)}]`"
    value = str(value).lower() if isinstance(value, bool) else value
    return f"`{value:g}`" if isinstance(value, float) else f"`{value}`"


def _values(field: dict[str, Any]) -> str:
    if choices := field.get("anyOf") or field.get("oneOf"):
        texts = [_values(choice) for choice in choices if choice.get("type") != "null"]
        sweeps = {f"list: {text}" for text in texts}
        return ", or ".join(text for text in dict.fromkeys(texts) if text not in sweeps)
    if "const" in field:
        return f"`{field['const']}`"
    if "pattern" in field:
        return "`file.py:function`"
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
