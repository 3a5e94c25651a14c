"""Whether a run matches the committed one."""

import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wpcn.errors import UserError
from wpcn.numerics.sources import REFERENCE
from wpcn.plots.tables import table_of
from wpcn.reproduction.agreement import Cell, compare
from wpcn.reproduction.verdict import OURS, Finding, Measurements, NotRun, Stored, claim, grade
from wpcn.study.aggregate import Aggregate
from wpcn.study.comparison import METHODS


@claim(
    "reference",
    "This run matches our stored results.",
    rule="Holds if each study's table has the stored rows and columns, and every number in it is "
    "within its method's margin. Times are never judged. Not run for another configuration.",
    source=OURS,
)
def reference(results: Measurements) -> Finding:
    if not results.reference:
        raise NotRun("The reference results are missing or damaged. Restore them from git.")
    cells, faults, factors = list[Cell](), list[str](), [1.0]
    for name, stored in results.reference.items():
        study = results.studies.get(name)
        if study is None or study.plan.record != stored.settings:
            raise NotRun(f"The configuration of {name} differs from the reference's.")
        try:
            found, wrong = compare(study, stored.csv)
        except UserError as error:
            raise NotRun(f"The reference's {name}.csv: {error}") from None
        cells, faults = cells + found, faults + [f"{name}: {text}" for text in wrong]
        factors += [] if wrong else _time_factors(study, stored.csv)

    def of(column: str) -> list[Cell]:
        return [cell for cell in cells if cell.column == column]

    numbers = {
        "largest_difference": max((cell.relative for cell in cells), default=0),
        "rate_difference": max((cell.relative for cell in of("mean_rate")), default=0),
        "loss_difference": max((cell.difference for cell in of("mean_relative_loss")), default=0),
        "operations_difference": max((cell.relative for cell in of("mean_operations")), default=0),
        "time_factor": max(factors),
        "faults": faults,
    }
    if faults:
        return Finding(grade(False), f"{faults[0]} `wpcn check --all` lists the others.", numbers)
    return Finding(
        grade(True),
        f"All {len(cells):,} numbers agree. The ratio of the two methods' times differs by up to "
        f"a factor of {max(factors):.2f}.",
        numbers,
    )


def changed_settings(studies: Sequence[str], results: Measurements) -> str | None:
    """As in "fig2 has other settings than the reference: atol, users."."""

    def values(points: list[dict[str, Any]], key: str) -> set[str]:
        return {repr(point.get(key)) for point in points}

    notes = []
    for name in (name for name in studies if name in results.studies and name in results.reference):
        ours = [at.record for at in results.studies[name].plan.points]
        theirs = results.reference[name].settings["points"]
        keys = sorted({key for point in ours + theirs for key in point} - {"allocators"})
        if changed := [key for key in keys if values(ours, key) != values(theirs, key)]:
            notes += [f"{name} has other settings than the reference: {', '.join(changed)}."]
    return " ".join(notes) or None


def _time_factors(study: Aggregate, stored: str) -> list[float]:
    """At each point, how far the ratio of the two methods' times is from the stored ratio."""
    ratios = []
    for table in table_of(study), pd.read_csv(io.StringIO(stored)):
        if "mean_time_s" not in table or "entry" in table:
            return []
        time_s = table.pivot_table("mean_time_s", list(study.plan.swept), "allocator")
        ours, theirs = (time_s.reindex(columns=list(METHODS))[method] for method in METHODS)
        ratios.append(np.log(theirs / ours))
    return list(np.exp((ratios[0] - ratios[1]).abs().dropna()))


def read_settings(folder: Path = REFERENCE) -> dict[str, Any]:
    """Each stored study's record. Empty if the file is missing or damaged."""
    try:
        return dict(json.loads((folder / "provenance.json").read_bytes())["studies"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def read_reference() -> dict[str, Stored]:
    """Empty if a file is missing or damaged."""
    try:
        return {
            name: Stored(settings, (REFERENCE / f"{name}.csv").read_text("utf-8"))
            for name, settings in read_settings().items()
        }
    except (OSError, ValueError):
        return {}
