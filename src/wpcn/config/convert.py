"""Converting each value of a layer to what its key takes: numbers, one of our words, or text."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any
from unicodedata import normalize

from wpcn.config.allowed import KeyPath, allowed_at, dotted
from wpcn.config.parse import Unquoted
from wpcn.config.ranges import expand_range, is_matrix, is_range, split_row
from wpcn.errors import Note, UserError, prefixed
from wpcn.numerics.text import parse_number

NULLS = ("", "~", "null")
YES_NO = {"yes": True, "on": True, "no": False, "off": False}
TRUE_FALSE = {"true": True, "false": False}
BOOLEANS = TRUE_FALSE | YES_NO


def convert(value: Any, note: Note, path: KeyPath = ()) -> Any:
    """What does not fit its key is left as it is, for the schema to refuse."""
    item = allowed_at((*path, 0))
    takes_ranges = item.numeric or path[2:][-2:] == ("channels", "columns")
    if (isinstance(value, Mapping) and item.keys) or (takes_ranges and is_range(value)):
        value = [value]  # a list without its brackets
    if isinstance(value, str) and path[-1:] == ("path_loss_db",) and item.numeric:
        value = [value] if parse_number(value) is not None else value
    if isinstance(value, Mapping):
        return _mapping(value, note, path)
    if isinstance(value, list | tuple):
        items = _with_ranges(value, note, path) if takes_ranges else value
        return [convert(each, note, (*path, index)) for index, each in enumerate(items)]
    if isinstance(value, str):
        return _text(value, path)
    only_text = allowed_at(path).types - {"null"} == {"string"}
    return str(value) if only_text and type(value) in (int, float) else value


def guess(text: Unquoted) -> Any:
    """The value of unquoted text where no key says what it should be."""
    if text.lower() in NULLS or text == "None":
        return None
    if is_range(text):
        return expand_range(text)
    value = TRUE_FALSE.get(text.lower(), parse_number(text))
    return str(text) if value is None else value


def _mapping(mapping: Mapping[Any, Any], note: Note, path: KeyPath) -> dict[str, Any]:
    allowed = allowed_at(path)
    convert_value = _argument if allowed.other_keys is True else convert
    result: dict[str, Any] = {}
    spelt: dict[str, object] = {}
    for given, value in mapping.items():
        key = _match(str(given), allowed.keys) or str(given)
        if key in result:
            note(f"{dotted((*path, key))} is given as {spelt[key]} and {given}. The last counts.")
        result[key], spelt[key] = convert_value(value, note, (*path, key)), given
    return result


def _text(given: str, path: KeyPath) -> Any:
    allowed, text, lower = allowed_at(path), str(given), given.strip().lower()
    keys = _in_study(path)
    if word := _match(text, allowed.words + allowed_at((*path, 0)).words):
        return word  # before null, as the fading None is a word
    if keys == ["channels", "delimiter"] and lower in ("tab", r"\t"):
        return "\t"
    # A built-in allocator is our word too, though the schema takes any text there.
    is_allocator = keys[:1] in (["allocators"], ["optimum"]) and keys[1:] in ([], ["use"])
    if is_allocator and not set(text) & set(".:/"):
        return None if lower in (*NULLS, "none") else normalized(text)
    if keys == ["x"]:
        return None if lower in (*NULLS, "none") else text
    if keys in (["beamforming"], ["objective"], ["y"]) or path == ("model", "beamforming"):
        return None if lower in NULLS or text == "None" else text
    # A label may be None or "null". The keys of channels take these for null, as numbers do.
    if "string" in allowed.types and path[2:][-2:-1] != ("channels",):
        return None if isinstance(given, Unquoted) and lower in NULLS else text
    if (lower in NULLS and text == text.strip()) or text == "None":
        return None
    if path[:-1] == ("studies",) and BOOLEANS.get(lower) is False:
        return None
    if "boolean" in allowed.types:
        return BOOLEANS.get(lower, text)
    number = parse_number(text) if allowed.numeric else None
    return text if number is None else number


def _in_study(path: KeyPath) -> list[str]:
    """The keys below a study, or below an entry's `settings`, which mean the same."""
    keys = [part for part in path[2:] if isinstance(part, str)]
    return keys[2:] if keys[:2] == ["allocators", "settings"] else keys


def _match(text: str, choices: Collection[str]) -> str | None:
    """The one choice that differs from the text only in letter case, or in _ for - or a space."""
    if text in choices:
        return text
    found = {choice for choice in choices if normalized(choice) == normalized(text)}
    return found.pop() if len(found) == 1 else None


def normalized(text: str) -> str:
    return re.sub(r"(?<=\w)[\s-](?=\w)", "_", normalize("NFKC", text).strip().lower())


def _argument(value: Any, note: Note, path: KeyPath) -> Any:
    """For a user's function. Only unquoted YAML is converted, so Python's values stay as given."""
    if type(value) is dict:
        return {
            str(key) if isinstance(key, Unquoted) else key: _argument(each, note, (*path, str(key)))
            for key, each in value.items()
        }
    if type(value) is list:
        items = _with_ranges(value, note, path)
        return [_argument(each, note, (*path, index)) for index, each in enumerate(items)]
    if not isinstance(value, Unquoted):
        return value
    if value.lower() in YES_NO:
        note(
            f"{dotted(path)}: your function gets the text {str(value)!r}. "
            f"Write {str(YES_NO[value.lower()]).lower()} for a boolean, or quote the text."
        )
    with prefixed(f"{dotted(path)}: "):
        return guess(value)


def _with_ranges(items: Sequence[Any], note: Note, path: KeyPath) -> list[Any]:
    """As in MATLAB, a range inside brackets adds its values to the list."""
    if is_matrix([each for each in items if isinstance(each, Unquoted)]):
        raise UserError(
            f"{dotted(path)}: a matrix with ; between its rows is not read. "
            "Write a list, as in [5, 10], or a list of lists, as in [[5, 6], [10, 12]]."
        )
    entries: list[Any] = []
    for each in items:
        entries += map(Unquoted, split_row(each)) if isinstance(each, Unquoted) else [each]
    if allowed_at(path).max_items == 2:  # 5:20 gives both ends, and a range for one end sweeps it
        ends = len(entries) == 1 and is_range(entries[0]) and entries[0].count(":") == 1
        return entries[0].split(":") if ends else entries

    item = allowed_at((*path, 0))
    values: list[Any] = []
    with prefixed(f"{dotted(path)}: "):
        for entry in entries:
            expands = is_range(entry) and (item.numeric or isinstance(entry, Unquoted))
            values += expand_range(entry) if expands else [entry]
    if item.items and 1 < len(entries) < len(values):
        note(
            f"{dotted(path)} has {len(values)} entries, as it would in MATLAB. "
            "To sweep one entry, give its range brackets of its own, as in [5, [10:5:20]]."
        )
    return values
