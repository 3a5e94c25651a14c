"""Finding the files that a study names, and checking users' functions before any job starts."""

import ast
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from wpcn.errors import UserError, suggest
from wpcn.numerics.sources import file_digest
from wpcn.solvers.catalog import ALIASES, CATALOG
from wpcn.studies.point import Allocator

OFFERED = ("rng", "downlink", "uplink", "weights")  # to a function with such a parameter


class OwnFile(NamedTuple):
    path: str
    digest: str


def find(key: str, file: str, folders: Sequence[Path]) -> Path:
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


def allocator_file(allocator: Allocator, has_gains: bool, folders: Sequence[Path]) -> OwnFile:
    """The file is parsed and never run."""
    file, _, name = allocator.use.rpartition(":")
    if not file.endswith(".py") or not name.isidentifier():
        raise UserError(
            f"allocators: {allocator.use!r} is unknown. "
            f"{suggest(allocator.use, [*CATALOG, *ALIASES])} "
            "Your own is written path/to/file.py:function."
        )
    path = find("allocators", file, folders)
    try:
        module, digest = ast.parse(path.read_bytes(), file), file_digest(path)
    except (SyntaxError, ValueError, OSError) as error:
        raise UserError(f"allocators: cannot load {file}: {error}. Fix it, in UTF-8.") from None
    nodes = list(ast.walk(module))
    words = [getattr(node, key, None) for node in nodes for key in ("name", "id", "asname")]
    functions = {node.name: node for node in nodes if isinstance(node, ast.FunctionDef)}
    if name not in words and "*" not in words:
        cure = suggest(name, functions) if functions else "Define it there."
        raise UserError(f"allocators: {file} has no function {name!r}. {cure}")
    plain = functions.get(name) in module.body and not functions[name].decorator_list
    if plain and words.count(name) == 1:  # else only running it could tell its parameters
        _check_parameters(allocator, functions[name].args, has_gains)
    return OwnFile(str(path), digest)


def _check_parameters(allocator: Allocator, arguments: ast.arguments, has_gains: bool) -> None:
    leading = [each.arg for each in arguments.posonlyargs + arguments.args]
    keywords = dict(
        zip((each.arg for each in arguments.kwonlyargs), arguments.kw_defaults, strict=True)
    )
    needed = leading[1 : len(leading) - len(arguments.defaults)]
    needed += [name for name, default in keywords.items() if default is None]
    taken = [*leading[1:], *keywords]
    for option in allocator.options:
        if option not in taken and not arguments.kwarg:
            cure = suggest(option, taken) if taken else "Add that parameter, or drop the option."
            raise UserError(
                f"allocators.options.{option}: {allocator.use} does not take it. {cure}"
            )
    for name in (name for name in needed if name not in allocator.options):
        if name not in OFFERED:
            raise UserError(
                f"allocators: {allocator.use} needs {name!r}. Give it under options, or a default."
            )
        if name.endswith("link") and not has_gains:
            raise UserError(
                f"allocators: {allocator.use} asks for {name}, and this study has only γ. "
                "Give gains or distances, or give that parameter a default."
            )
