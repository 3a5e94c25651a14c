"""Text as people save it: encodings, lines, cells and the ways to write a number."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from wpcn.errors import UserError

HOLE = re.compile(r"(?i)|[+-]?nan|na|n/a|null|none|<na>|-|\?|#n/a|#[a-z/0]+[!?]|###+")
_COMMENT = re.compile(r"(?i)%|#(?!n/a|[a-z/0]+[!?])")
_GROUP_SPACE = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def lines(data: bytes) -> Iterator[tuple[int, str, float]]:
    """Each line that holds something, with its number and the share of the file before its end.

    A legacy code page can differ from UTF-8 only in words, which are never read as data.
    """
    buffer = io.BytesIO(data)
    text = io.TextIOWrapper(buffer, _encoding(data[:4096]), errors="replace")
    for number, line in enumerate(text, start=1):
        line = line.rstrip("\n").strip("\ufeff\x1a")
        content = line.lstrip(" \t,;|\"'\u00a0")
        if content and not _COMMENT.match(line.lstrip()):
            yield number, line, buffer.tell() / len(data)


def _encoding(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) < 0.4 * len(head) or min(even, odd) > 0.05 * len(head):
            raise UserError("it is not text, .npy, .npz, Parquet or .mat. Save it as one of those.")
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def split(line: str, delimiter: str) -> list[str]:
    """A space as the delimiter stands for any run of white space."""
    if delimiter == " " and '"' not in line:
        return re.split(r"[ \t]+", line.strip())
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    line = line.strip() if delimiter == " " else line
    return [c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def parse(cell: str, decimal: str, sure: bool = False) -> complex | None:
    """The cell's number, if it is one. 1,234 is a whole number only where the mark is `sure`."""
    cell = _GROUP_SPACE.sub("", cell.strip("'")).replace("−", "-")
    group = "." if decimal == "," else ","
    if group in cell:
        grouped = rf"[+-]?[1-9]\d{{0,2}}([{group}]\d{{3}})+([{decimal}]\d*)?"
        if not re.fullmatch(grouped, cell) or not (
            sure or decimal in cell or cell.count(group) > 1
        ):
            return None
        cell = cell.replace(group, "")
    if "_" in cell or cell.endswith(",") or not re.search(r"(?i)\d|inf", cell):
        return None
    cell = re.sub(r"\s*([+-])\s*", r"\1", cell.replace(decimal, ".")).replace("+-", "-")
    try:
        number = complex(re.sub(r"(?<=[\d.])i(\)?)$", r"j\1", cell))  # MATLAB writes 1+2i
    except ValueError:
        return None
    return number if number.imag else number.real


def is_number(cell: str) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def is_word(cell: str) -> bool:
    return not is_number(cell) and not HOLE.fullmatch(cell)
