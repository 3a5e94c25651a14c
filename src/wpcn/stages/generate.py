"""Draw one chunk of channels."""

from functools import partial

from wpcn.model.fading import draw_gains
from wpcn.model.settings import Geometry
from wpcn.studies.channels import store


def generate(geometry: Geometry, start: int, stop: int, channels: str) -> None:
    store(channels, geometry, start, stop, partial(draw_gains, geometry))
