"""The kinds of figure, and the keys that style one. Importing this loads no plotting."""

from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel, ConfigDict

from wpcn.errors import UserError

if TYPE_CHECKING:
    from wpcn.studies.plan import StudyPlan

Plot = Literal[
    "time",
    "time_and_loss",
    "loss",
    "user_rates",
    "user_rates_and_spread",
    "throughput",
    "cdf",
    "outage",
    "time_shares",
    "fairness",
    "region",
    "readings",
]
TIMED = ("time", "time_and_loss", "readings")  # these get a job that measures time


class FigureStyle(BaseModel):
    """A study's `figure`."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


def check_fit(study: "StudyPlan") -> None:
    """Refuse a plot that cannot show the study. Errors start with the key."""
    if study.plot == "region" and any(at.point.users != 2 for at in study.points):
        raise UserError("plot: region needs two users. Choose another plot, or place two.")
