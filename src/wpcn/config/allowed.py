"""What each key of the configuration takes, as Pydantic's JSON Schema of `Config` says."""

from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any

from wpcn.config.schema import Config

KeyPath = tuple[str | int, ...]  # as in ("studies", "fig3", "weights", 0)
_schema = cache(Config.model_json_schema)  # made on first use, as it takes a moment


@dataclass
class Allowed:
    """Every form that one value may have."""

    types: set[str] = field(default_factory=set)  # JSON's, such as "number" and "array"
    words: list[str] = field(default_factory=list)  # the choices, where there is a fixed list
    keys: dict[str, Any] = field(default_factory=dict)  # of a mapping, each with its schema
    other_keys: Any = None  # the schema under keys that users name. True allows anything.
    items: Any = None  # the schema of a list's items
    max_items: int | None = None

    @property
    def numeric(self) -> bool:
        return bool(self.types & {"integer", "number"})


def allowed_at(path: KeyPath) -> Allowed:
    """An unknown key takes nothing."""
    return _allowed_at(tuple(0 if isinstance(part, int) else part for part in path))


@lru_cache(maxsize=4096)
def _allowed_at(path: KeyPath) -> Allowed:
    """A list's items are all alike, so the first stands for them."""
    schema = _schema()
    if path:
        outer, last = _allowed_at(path[:-1]), path[-1]
        schema = outer.items if isinstance(last, int) else outer.keys.get(last, outer.other_keys)
    allowed = Allowed()
    for form in _forms(schema) if isinstance(schema, dict) else ():
        allowed.words += (words := [form["const"]] if "const" in form else form.get("enum", []))
        allowed.types |= set() if words else {form.get("type", "any")}
        allowed.keys |= form.get("properties", {})
        allowed.other_keys = form.get("additionalProperties", allowed.other_keys)
        allowed.items = form.get("items", allowed.items)
        allowed.max_items = form.get("maxItems", allowed.max_items)
    return allowed


def dotted(path: KeyPath) -> str:
    """As messages write it: studies.fig3.weights[0]."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)[1:]


def _forms(schema: dict[str, Any]) -> list[dict[str, Any]]:
    """Follow references, and take unions apart."""
    if "$ref" in schema:
        return _forms(_schema()["$defs"][schema["$ref"].rpartition("/")[2]])
    union = schema.get("anyOf") or schema.get("oneOf")
    return [form for each in union for form in _forms(each)] if union else [schema]
