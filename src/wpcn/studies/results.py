"""A study's aggregate, as the figures and the verdicts read it."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from wpcn.files import tables


@dataclass
class StudyResult:
    table: pd.DataFrame  # a row for each point, allocator and metric
    parameter: str  # the swept one
    plot: str
    points: list[dict[str, Any]]  # the settings at each point
    jobs: list[dict[str, Any]]  # each one's point, rows and CPU

    @classmethod
    def read(cls, path: str) -> "StudyResult":
        table, facts = tables.read(path)
        fields = (facts[key] for key in ("parameter", "plot", "points", "jobs"))
        return cls(table.to_pandas(), *fields)

    @property
    def cpus(self) -> list[str]:
        return sorted({job["cpu"] for job in self.jobs})

    def metric(self, allocator: str, metric: str) -> pd.DataFrame:
        """Its statistics, indexed by the point."""
        chosen = (self.table["allocator"] == allocator) & (self.table["metric"] == metric)
        return self.table[chosen].set_index("point")
