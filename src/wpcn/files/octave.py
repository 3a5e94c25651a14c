"""Listing the variables of Octave's text format, which its `save` writes by default."""

import math
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from wpcn.files.arrays import Variable, list_or_mark_unreadable, numeric_variable

_ENTRY_HEADER = re.compile(rb"# name: (.*?)[ \t\r]*\n# type: (?:global )?(.*?)[ \t\r]*\n")
_SHAPE = re.compile(rb"# rows: (\d+)\s+# columns: (\d+)|# ndims: \d+\s+(?P<dimensions>[\d ]+)")
_SHAPE_SEARCH_BYTES = 200  # the shape stands at the start of an entry's body
_NUMERIC_TYPE = re.compile(r"(float |u?int\d+ )?(complex )?(matrix|scalar)")
_KIND_OF_TYPE = {"cell": "cell array", "struct": "struct array"}

Entry: TypeAlias = tuple[bytes, bytes, bytes]  # its name, its type and its body


def list_variables(data: bytes) -> Iterator[Variable]:
    """Yield the variables of an Octave text file, without parsing their numbers yet."""
    _, *pieces = _ENTRY_HEADER.split(data)
    entries = zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True)
    for entry in entries:
        name = entry[0].decode("latin-1")
        yield from list_or_mark_unreadable(name, partial(_list_entry, "", entry, entries))


def _list_entry(prefix: str, entry: Entry, following: Iterator[Entry]) -> Iterator[Variable]:
    """Yield the variable in one entry of an Octave file, or its fields if it is a struct.

    The members of a struct or a cell array come as entries of their own, which this consumes from
    `following`.
    """
    raw_name, raw_type, body = entry
    name = prefix + raw_name.decode("latin-1")
    octave_type = raw_type.decode("latin-1")

    shape = [1, 1]
    shape_match = _SHAPE.search(body, 0, _SHAPE_SEARCH_BYTES)
    if shape_match:
        shape = [int(length) for length in b" ".join(shape_match.groups(b"")).split()]

    if _NUMERIC_TYPE.fullmatch(octave_type):
        numbers = body[shape_match.end() :] if shape_match else body
        is_column_major = shape_match and shape_match["dimensions"]
        order = "F" if is_column_major else "C"
        load = partial(_parse_array, numbers, shape, order, octave_type)
        yield numeric_variable(name, shape, load)
        return
    if "string" in octave_type:
        yield Variable(name, "text")
        return

    member_count = _count_members(octave_type, shape, body)
    members = _list_members(name, member_count, following)
    if octave_type == "scalar struct":
        yield from members
        return

    if octave_type == "function handle" or "bool" in octave_type:
        size = 0
    elif "matrix" in octave_type:  # such as a sparse one
        size = math.prod(shape)
    else:
        size = sum(member.size for member in members)
    yield Variable(name, _KIND_OF_TYPE.get(octave_type, octave_type), size)


def _count_members(octave_type: str, shape: list[int], body: bytes) -> int:
    """Return how many of the entries that follow an Octave variable belong to it."""
    if octave_type == "cell":
        return math.prod(shape)
    length = re.search(rb"# length: (\d+)", body)
    return int(length[1]) if length else 0


def _list_members(name: str, count: int, following: Iterator[Entry]) -> list[Variable]:
    """Consume the next `count` entries, and list them as members of the variable `name`."""
    members = [
        list(_list_entry(f"{name}.", entry, following)) for entry in islice(following, count)
    ]
    if len(members) < count:
        raise EOFError(f"it ends inside {name}")
    return [variable for member in members for variable in member]


def _parse_array(text: bytes, shape: list[int], order: str, octave_type: str) -> np.ndarray:
    """Parse Octave's numbers, in which NA is a missing value and (1,2) is complex."""
    text = re.sub(rb"NA\b", b"nan", text)
    text = text.translate(bytes.maketrans(b"(,)", b"   "))
    try:
        values: Any = np.fromstring(text, sep=" ")
        if "complex" in octave_type:
            values = values.view(complex)
        return values.reshape(shape, order=order)
    except ValueError as error:
        raise OSError(error) from None  # which we report as damage to the file
