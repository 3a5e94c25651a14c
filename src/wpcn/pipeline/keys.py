"""Cache keys. A cached file's folder is the digest of all that its content depends on.

So a stale file is never picked up, and a current one is never made again.
"""

import hashlib
import json
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.metadata import version
from inspect import isfunction
from pathlib import Path
from typing import Any

from wpcn.numerics.sources import file_digest, module_fingerprint
from wpcn.solvers.catalog import CATALOG

_version = cache(version)
# They are imported by name, so no fingerprint finds them.
SOLVERS = tuple(f"solvers.{entry.module}" for entry in CATALOG.values())


def digest(*parts: Any) -> str:
    text = json.dumps(parts, sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def code(*modules: str) -> dict[str, str]:
    """It changes with any of our modules named, and with anything that they import."""
    return {module: module_fingerprint(module) for module in modules}


def libraries(*names: str) -> dict[str, str]:
    return {name: _version(name) for name in names}


def _plain(value: Any) -> Any:
    if isinstance(value, Path):  # of a user's file, whose content counts and not its place
        return file_digest(value)
    if isfunction(value):  # of a problem, whose code counts beside this
        return f"{value.__module__}.{value.__name__}"
    if is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in fields(value) if each.compare}
    return value.model_dump()
