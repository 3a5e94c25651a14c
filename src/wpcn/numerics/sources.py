"""Fingerprints of code. Neither Snakemake's cache nor Numba's follows imports, so we do."""

import ast
import hashlib
from functools import cache
from pathlib import Path

IMPORT_ROOT = Path(__file__).resolve().parents[2]


@cache
def module_fingerprint(module: str) -> str:
    """The `fingerprint` of one of our modules, by its name below `wpcn`."""
    return fingerprint(IMPORT_ROOT.joinpath("wpcn", *module.split(".")).with_suffix(".py"))


def fingerprint(file: Path, root: Path = IMPORT_ROOT) -> str:
    """A digest of `file` and of all it imports, at any depth, from below `root`."""
    digests = sorted(hashlib.sha256(path.read_bytes()).digest() for path in closure(file, root))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


def file_digest(path: Path) -> str:
    """Of a user's file: a module's `fingerprint` among its neighbours, or else of its bytes."""
    if path.suffix == ".py":
        return fingerprint(path, path.parent)
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def closure(file: Path, root: Path = IMPORT_ROOT) -> set[Path]:
    """`file` and the modules below `root` that it imports, directly or not."""
    found, pending = set(), [file]
    while pending:
        path = pending.pop()
        if path in found:
            continue
        found.add(path)
        for name in _imports(path.read_bytes()):
            # An installed package shares its root with every other library.
            if root == IMPORT_ROOT and not name.startswith("wpcn."):
                continue
            base = (path.parent if name.startswith(".") else root).joinpath(*name.split("."))
            modules = (base.with_name(f"{base.name}.py"), base / "__init__.py")
            pending += [module for module in modules if module.is_file()]
    return found


@cache
def _imports(source: bytes) -> list[str]:
    """Every dotted name that the source's import statements could mean as a module."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = "." * node.level + (node.module or "")
            names += [module, *(f"{module}.{alias.name}" for alias in node.names)]
    return names
