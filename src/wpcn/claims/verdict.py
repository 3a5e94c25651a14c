"""What a claim is, and what its judge reads and gives."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wpcn.studies.results import StudyResult

HOLDS, CONDITIONAL, FAILS, NOT_RUN = "holds", "holds with conditions", "does not hold", "not run"


class NotRun(Exception):
    """The results lack what a claim needs."""


@dataclass
class Results:
    studies: dict[str, StudyResult]
    probes: pd.DataFrame  # a row for each probed draw
    reference: Path  # the folder of the committed results

    def study(self, name: str, *allocators: str, needs: str | None = None) -> StudyResult:
        """The study, if it has these allocators, and the setting `needs` at every point."""
        found = self.studies.get(name)
        if found is None:
            raise NotRun(f"The study {name} is switched off.")
        if missing := set(allocators) - set(found.table["allocator"]):
            raise NotRun(f"The study {name} does not run {' or '.join(sorted(missing))}.")
        if needs and not all(
            (needs == "rtol") == ("rtol" in at.record) for at in found.plan.points
        ):
            raise NotRun(f"The study {name} does not use {needs}.")
        if found.table["count"].min() < 2:
            raise NotRun(f"The study {name} needs two realizations or more.")
        return found

    def probed(self) -> pd.DataFrame:
        if self.probes.empty:
            raise NotRun("The studies fig2 and fig3, whose channels this uses, gave no draws.")
        return self.probes


class Finding(NamedTuple):
    verdict: str
    evidence: str
    numbers: dict[str, Any]


class Claim(NamedTuple):
    id: str
    claim: str
    rule: str
    judge: Callable[[Results], Finding]


def claim(id: str, text: str, rule: str) -> Callable[[Callable[[Results], Finding]], Claim]:
    return lambda judge: Claim(id, text, rule, judge)


def grade(fully: object, partly: object = False) -> str:
    return HOLDS if fully else CONDITIONAL if partly else FAILS


def share(fraction: Any, count: Any) -> dict[str, Any]:
    """A share, or a series of them, with Wilson's 95% interval."""
    pull = 1.96**2 / count
    middle = (fraction + pull / 2) / (1 + pull)
    reach = np.sqrt(pull * fraction * (1 - fraction) + pull**2 / 4) / (1 + pull)
    return {"share": fraction, "low": middle - reach, "high": middle + reach}


def percent(found: Any) -> str:
    return f"{found['share']:.1%} ({abs(found['low']):.1%} to {found['high']:.1%})"


def ratio(top: pd.DataFrame, bottom: pd.DataFrame) -> pd.DataFrame:
    """Of two means, with a 95% interval that treats them as independent.

    They rise and fall together over the same draws, so it is wider than it need be.
    """
    value = top["mean"] / bottom["mean"]
    factor = np.exp(np.hypot(top["ci95"] / top["mean"], bottom["ci95"] / bottom["mean"]))
    return pd.DataFrame({"ratio": value, "low": value / factor, "high": value * factor})


def by_point(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.reset_index().to_dict("records")
