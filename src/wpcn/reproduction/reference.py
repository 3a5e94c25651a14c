"""Judge whether a run matches the stored one."""

import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wpcn.errors import UserError
from wpcn.locations import REFERENCE
from wpcn.plots.tables import table_of
from wpcn.reproduction.agreement import LEFT_OUT_NOTE, Cell, compare
from wpcn.reproduction.verdict import OURS, Finding, Measurements, NotRun, Stored, claim, grade
from wpcn.solvers.catalog import ALGORITHM_1, ELLIPSOID, PAPER_METHODS
from wpcn.study.results.aggregate import Aggregate


@claim(
    "reference",
    "This run matches our stored results.",
    rule="A run matches ours if the table of each study has the stored rows and columns, and every "
    f"number in it is within its margin. Times are never judged. {LEFT_OUT_NOTE} A run with "
    "another configuration is not compared.",
    source=OURS,
)
def reference(results: Measurements) -> Finding:
    """Compare every stored study with this run's, and report the worst fault of the first."""
    if not results.reference:
        raise NotRun("The reference results are missing or damaged. Restore them from git.")

    cells: list[Cell] = []
    faults: list[str] = []
    time_factors = [1.0]
    for name, stored in results.reference.items():
        study = results.studies.get(name)
        if study is None or study.plan.record != stored.settings:
            raise NotRun(f"The configuration of {name} differs from the reference's.")
        try:
            study_cells, study_faults = compare(study, stored.csv)
        except UserError as error:
            raise NotRun(f"The reference's {name}.csv: {error}") from None
        cells += study_cells
        faults += [f"{name}: {fault}" for fault in study_faults]
        if not study_faults:
            time_factors += _time_factors(study, stored.csv)

    numbers = _largest_differences(cells) | {"time_factor": max(time_factors), "faults": faults}
    if faults:
        return Finding(grade(False), f"{faults[0]} `wpcn check --all` lists the others.", numbers)
    evidence = (
        f"All {len(cells):,} numbers that we compare agree. The ratio of the two methods' times "
        f"differs by up to a factor of {max(time_factors):.2f}."
    )
    return Finding(grade(True), evidence, numbers)


def _largest_differences(cells: list[Cell]) -> dict[str, Any]:
    """Find the largest differences from the stored run. All but the loss's are relative."""
    rates = [cell.relative for cell in cells if cell.column == "mean_rate"]
    losses = [cell.difference for cell in cells if cell.column == "mean_relative_loss"]
    operations = [cell.relative for cell in cells if cell.column == "mean_operations"]
    return {
        "largest_difference": max((cell.relative for cell in cells), default=0),
        "rate_difference": max(rates, default=0),
        "loss_difference": max(losses, default=0),
        "operations_difference": max(operations, default=0),
    }


def describe_changed_settings(studies: Sequence[str], results: Measurements) -> str | None:
    """Say which settings of these studies differ from the stored run's, if any do."""
    notes = []
    for name in studies:
        if name not in results.studies or name not in results.reference:
            continue
        ours = [point.record for point in results.studies[name].plan.points]
        stored = results.reference[name].settings["points"]
        keys = sorted({key for point in ours + stored for key in point} - {"allocators"})
        changed = [
            key for key in keys if _distinct_values(ours, key) != _distinct_values(stored, key)
        ]
        if changed:
            notes.append(f"{name} has other settings than the reference: {', '.join(changed)}.")
    return " ".join(notes) or None


def _distinct_values(points: list[dict[str, Any]], key: str) -> set[str]:
    """Collect one setting's values over the points, as text, since a list cannot be in a set."""
    return {repr(point.get(key)) for point in points}


def _time_factors(study: Aggregate, stored: str) -> list[float]:
    """Return how far the ratio of the two methods' times is from the stored one, at each point."""
    log_ratios = []
    for table in table_of(study), pd.read_csv(io.StringIO(stored)):
        if "mean_time_s" not in table or "entry" in table:
            return []
        time_s = table.pivot_table("mean_time_s", list(study.plan.swept), "allocator")
        time_s = time_s.reindex(columns=list(PAPER_METHODS))
        log_ratios.append(np.log(time_s[ELLIPSOID] / time_s[ALGORITHM_1]))
    distances = (log_ratios[0] - log_ratios[1]).abs().dropna()
    return list(np.exp(distances))


def read_settings(folder: Path = REFERENCE) -> dict[str, Any]:
    """Read each stored study's settings. There are none if the file is missing or damaged."""
    try:
        return dict(json.loads((folder / "provenance.json").read_bytes())["studies"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def read_reference() -> dict[str, Stored]:
    """Read the stored studies. There are none if a file is missing or damaged."""
    try:
        return {
            name: Stored(settings, (REFERENCE / f"{name}.csv").read_text("utf-8"))
            for name, settings in read_settings().items()
        }
    except (OSError, ValueError):
        return {}
