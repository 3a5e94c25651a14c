"""Python's keywords as a layer of the configuration."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike, fspath
from typing import Any

import numpy as np
import pandas as pd

from wpcn.config.layers import load
from wpcn.config.schema import Study
from wpcn.config.size import check_size
from wpcn.errors import UserError
from wpcn.study.user.functions import UserFunction, signature_of

UNNAMED = "unnamed"  # the study that keywords alone describe


def as_layer(value: Any, functions: dict[str, UserFunction]) -> Any:
    """Only what YAML could hold. Each function goes into `functions`, and leaves its key there."""
    check_size(value)
    return _plain(value, functions)


def _plain(value: Any, functions: dict[str, UserFunction]) -> Any:
    if isinstance(value, Mapping):
        return {key: _item(key, item, functions) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item, functions) for item in value]
    if not callable(value):
        return fspath(value) if isinstance(value, PathLike) else value
    name = getattr(getattr(value, "func", value), "__name__", type(value).__name__)
    known = (key for key, each in functions.items() if each.source is value)
    key = next(known, f"{name}:{len(functions)}")
    functions[key] = UserFunction(name, value, signature_of(value))
    return key


def _item(key: str, value: Any, functions: dict[str, UserFunction]) -> Any:
    if key == "options":  # they are the function's own business
        return value
    passed = dict[str, UserFunction]()
    plain = _plain(value, passed if key == "parameters" else functions)
    return value if passed else plain  # a function is no parameter, and is refused as it stands


def study_of(*layers: dict[str, Any]) -> Study:
    with without_study_name():
        study = load(*({"studies": {UNNAMED: each}} for each in layers)).studies[UNNAMED]
    assert study
    return study


@contextmanager
def without_study_name() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise UserError(unnamed(str(error))) from None


def unnamed(message: str) -> str:
    return message.replace(f"studies.{UNNAMED}.", "")
