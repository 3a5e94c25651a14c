"""A study's aggregate, as the figures and the verdicts read it."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from wpcn.files import tables
from wpcn.studies.plan import StudyPlan


class Timing(NamedTuple):
    cpu: str
    draws: int  # of each point, at most
    rounds: int
    clocks: dict[str, str]  # by curve: "thread CPU time" or "wall time"


@dataclass
class StudyResult:
    """`table` has a row for each point, allocator and metric.

    Its columns are the swept parameters, `point` (the position in the plan), `allocator` (the
    curve's name), `metric`, and the statistics that `stages/aggregate.py` lists.
    """

    plan: StudyPlan
    table: pd.DataFrame
    timing: Timing | None = None

    @classmethod
    def read(cls, plan: StudyPlan, path: str) -> "StudyResult":
        stored, facts = tables.read(path)
        places = pd.DataFrame([at.values for at in plan.points], columns=list(plan.swept))
        ids = {curve.name: curve.allocator.id for curve in plan.curves}
        names = pd.DataFrame({"allocator": list(ids), "id": list(ids.values())})
        table = places.assign(point=places.index).merge(names, how="cross")
        table = table.merge(stored.to_pandas().rename(columns={"allocator": "id"}))
        timing = facts["timing"] and Timing(**facts["timing"])
        if timing:
            timing = timing._replace(clocks={name: timing.clocks[id] for name, id in ids.items()})
        return cls(plan, table.drop(columns="id"), timing)

    def metric(self, allocator: str, metric: str) -> pd.DataFrame:
        """Its statistics, indexed by the swept parameters."""
        chosen = (self.table["allocator"] == allocator) & (self.table["metric"] == metric)
        return self.table[chosen].set_index(list(self.plan.swept))
