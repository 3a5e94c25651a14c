"""From layers of raw configuration to a checked `Config`."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError

from wpcn.errors import UserError, suggest
from wpcn.studies.fields import BRANCHES
from wpcn.studies.schema import ChannelFile, Config, Model, Study

# Giving one key of a group drops the others that a study inherited.
ALTERNATIVES = [{"atol", "rtol"}, {"distances_m", "distance_range_m", "channels"}]


def load(*layers: Mapping[Any, Any]) -> Config:
    """Merge the layers, later over earlier, and check the result. Studies inherit the model."""
    merged: dict[str, Any] = {}
    for layer in layers:
        merged = _merge(merged, layer, ())
    try:
        config = Config.model_validate(merged)
    except ValidationError as error:
        raise UserError("\n".join(_explain(problem) for problem in error.errors())) from None

    shared = config.model.model_dump() | {"seed": config.seed}
    for name, study in config.studies.items():
        if not re.fullmatch(r"\w[\w-]{0,79}", name):
            raise UserError(
                f"studies.{name}: a study's name becomes a file's. "
                "Use up to 80 letters, digits, _ and -."
            )
        for key in shared.keys() - study.model_fields_set if study else ():
            setattr(study, key, shared[key])
    return config


def _merge(base: Any, layer: Mapping[Any, Any], place: tuple[str, ...]) -> dict[str, Any]:
    merged = dict(base) if isinstance(base, Mapping) else {}
    if len(place) == 2 and place[0] == "studies":
        _drop_replaced(merged, {key for key, value in layer.items() if not _is_null(value)})
    for key, value in ((str(key), value) for key, value in layer.items()):
        if place == ("studies",) and (_is_null(value) or str(value).lower() in ("false", "off")):
            if key not in merged:
                raise UserError(
                    f"studies.{key}: no such study to switch off. {suggest(key, merged)}"
                )
            merged[key] = None
        elif _is_null(value) and key in _keys(place):  # back to the default
            merged.pop(key, None)
        elif isinstance(value, Mapping):
            merged[key] = _merge(merged.get(key), value, (*place, key))
        else:
            merged[key] = value
    return merged


def _is_null(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value in ("", "~", "null", "None"))


def _drop_replaced(study: dict[str, Any], given: set[str]) -> None:
    if "distance_range_m" in given and isinstance(study.get("distances_m"), list):
        study.setdefault("users", len(study["distances_m"]))
    if given & {"distances_m", "channels"}:
        study.pop("users", None)
    if "channels" in given and "channels" not in study:
        study.pop("realizations", None)
    for group in ALTERNATIVES:
        for key in group - given if group & given else ():
            study.pop(key, None)


def _keys(place: Iterable[Any]) -> list[str]:
    """The keys that are valid at a place in the configuration."""
    match list(place):
        case []:
            return list(Config.model_fields)
        case ["model"]:
            return list(Model.model_fields)
        case ["studies", _]:
            return list(Study.model_fields)
        case ["studies", _, "channels"]:
            return list(ChannelFile.model_fields)
    return []


def _explain(problem: Any) -> str:
    place = [part for part in problem["loc"] if part not in BRANCHES]
    name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)[1:]
    if problem["type"] == "missing":
        return f"{name}: this key is required. Add it."
    if problem["type"] in ("model_type", "dict_type"):
        keys = ", ".join(_keys(place)[:2]) or "the studies' names"
        return f"{name}: found {problem['input']!r}. Give a mapping with keys such as {keys}."
    if problem["type"] != "extra_forbidden":
        reason = problem["msg"].removeprefix("Value error, ")
        return f"{name}: found {problem['input']!r}. {reason}."
    if place[-1] == "model":
        return f"{name}: unknown key. Write the model's keys directly in the study."
    if place[0] != "studies" and place[-1] in Study.model_fields:
        return f"{name}: this key belongs in a study. Move it under studies.NAME."
    return f"{name}: unknown key. {suggest(place[-1], _keys(place[:-1]))}"
