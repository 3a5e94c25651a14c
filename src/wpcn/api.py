"""The public names. Each is loaded at its first use, so that `import wpcn` is quick."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wpcn.solvers.beamform import Beamformed, beamform
    from wpcn.solvers.evaluate import Evaluation, evaluate
    from wpcn.solvers.solve import Allocation, max_min, max_sum
    from wpcn.studies.notebook import Channels, draw_channels, read_channels
    from wpcn.studies.stored import load

__all__ = [
    "Allocation",
    "Beamformed",
    "Channels",
    "Evaluation",
    "beamform",
    "draw_channels",
    "evaluate",
    "load",
    "max_min",
    "max_sum",
    "read_channels",
]
_HOMES = {
    "solvers.solve": ("Allocation", "max_min", "max_sum"),
    "solvers.beamform": ("Beamformed", "beamform"),
    "solvers.evaluate": ("Evaluation", "evaluate"),
    "studies.notebook": ("Channels", "draw_channels", "read_channels"),
    "studies.stored": ("load",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"wpcn.{home}"), name)
    raise AttributeError(f"module 'wpcn' has no attribute {name!r}")
