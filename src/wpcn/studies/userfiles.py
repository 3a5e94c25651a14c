"""Finding and checking the files that a study names, before any job starts."""

import ast
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from wpcn.errors import UserError, print_note, suggest
from wpcn.numerics.sources import file_digest
from wpcn.solvers.catalog import CATALOG
from wpcn.studies.resources import reading_mb


class UserFile(NamedTuple):
    path: str
    digest: str
    reading_mb: int = 0


def allocator_files(names: Sequence[str], folders: Sequence[Path]) -> dict[str, UserFile]:
    """The file of each allocator that is not built in."""
    files = {}
    for name in (name for name in names if name not in CATALOG):
        file, _, function = name.rpartition(":")
        if not file.endswith(".py") or not function.isidentifier():
            raise UserError(
                f"allocators: {name!r} is unknown. {suggest(name, CATALOG)} "
                "Your own is written path/to/file.py:function."
            )
        path = _find("allocators", file, folders)
        try:
            nodes = list(ast.walk(ast.parse(path.read_bytes(), file)))
            files[name] = UserFile(str(path), file_digest(path))
        except (SyntaxError, ValueError, OSError) as error:
            raise UserError(f"allocators: cannot load {name}: {error}. Fix that file.") from None
        words = {getattr(node, key, None) for node in nodes for key in ("name", "id", "asname")}
        if not words & {function, "*"}:
            defined = [node.name for node in nodes if isinstance(node, ast.FunctionDef)]
            cure = suggest(function, defined) if defined else "Define it there."
            raise UserError(f"allocators: {file} has no function {function!r}. {cure}")
    return files


def channel_file(channels: Mapping[str, Any], folders: Sequence[Path]) -> tuple[UserFile, int, int]:
    """The file, with its numbers of realizations and users."""
    from wpcn.files.channels.read import read_channels  # most runs never need the readers

    reading = dict(channels)
    path = _find("channels.file", reading.pop("file"), folders)
    try:
        [matrix] = read_channels(path, **reading, note=print_note).values()
    except UserError as error:
        raise UserError(f"channels: {error} (In a study, options are keys of channels.)") from None
    needed_mb = reading_mb(path.stat().st_size, matrix.size)
    return UserFile(str(path), file_digest(path), needed_mb), len(matrix), matrix.shape[1]


def _find(key: str, file: str, folders: Sequence[Path]) -> Path:
    for folder in folders:
        path = folder / Path(file).expanduser()
        if path.is_file():
            if {"{", "}"} & set(str(path)):
                raise UserError(
                    f"{key}: Snakemake takes the braces in {path} as its own. Rename it."
                )
            return path
    places = " or ".join(dict.fromkeys(str(folder.resolve()) for folder in folders))
    raise UserError(f"{key}: there is no file {file} in {places}. Correct the path.")
