"""Time allocation in wireless powered communication networks.

The names in `__all__` are the public interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wpcn.api import *  # noqa: F403

__all__ = import_module("wpcn.api").__all__


def __getattr__(name: str) -> Any:
    globals()[name] = import_module("wpcn.api").__getattr__(name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
