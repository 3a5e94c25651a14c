"""Stage 1: draw one chunk of channels."""

from collections.abc import Mapping
from typing import Any

from wpcn.files import tables
from wpcn.model.fading import draw_gains


def generate(settings: Mapping[str, Any], start: int, stop: int, output: str) -> None:
    gains = draw_gains(settings, start, stop)
    tables.write(output, tables.from_arrays(gains), settings=settings, first_realization=start)
