"""The draws that a run has stored, as tables for a notebook."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wpcn.errors import UserError, suggest
from wpcn.files import tables
from wpcn.studies import paths
from wpcn.studies.plan import StudyPlan


def contents(study: StudyPlan, cached_files: Sequence[str]) -> str:
    """What stands behind a figure. It is written with the figure, so the two always agree."""
    points = [
        {
            "values": dict(zip(study.swept, at.values, strict=True)),
            "draws": [c.draws for c in at.chunks],
        }
        for at in study.points
    ]
    curves = {curve.name: curve.allocator.id for curve in study.curves}
    found = {"curves": curves, "points": points, "files": cached_files}
    return json.dumps({"format_version": tables.FORMAT_VERSION} | found)


def load(source: str | os.PathLike[str], directory: str | os.PathLike[str] = ".") -> pd.DataFrame:
    """Every draw behind a study's current figure, or in one cached file of allocations.

    Args:
        source: a study's name, or the path of a file of any format version.
        directory: where the workflow ran.

    Returns:
        A row for each point, allocator and realization, with the swept parameters, `allocator`,
        `realization`, `value`, `relative_loss`, `gap`, `converged` and `tau_0` to `tau_K`. With
        several antennas, `covariance` holds an M×M array in each row.

    Raises:
        ValueError: if the study has no figure there, or a file is missing or damaged.
    """
    folder, name = Path(directory), os.fspath(source)
    listing = folder / paths.CONTENTS.format(study=name)
    if (
        isinstance(source, str)
        and Path(name).stem == name
        and (listing.exists() or not (folder / name).is_file())
    ):
        return _study(name, _listed(name, folder), folder)
    if not (folder / name).is_file():
        raise UserError(f"There is no file {folder / name}. Give a study's name, or a file's path.")
    return _file(folder / name)


def _listed(name: str, folder: Path) -> dict[str, Any]:
    cure = f"Build figures/{name}.pdf, or give the folder of its run as `directory`."
    listings = {
        file.stem: file
        for file in sorted(folder.glob(paths.CONTENTS.format(study="*")))
        if (folder / paths.FIGURE.format(study=file.stem)).is_file()  # else it was given up
    }
    if name not in listings:
        raise UserError(
            f"The study {name!r} has no current figure in {folder.resolve()}. "
            f"{cure} {suggest(name, list(listings)) if listings else ''}".strip()
        )
    try:
        return json.loads(listings[name].read_bytes())
    except (OSError, ValueError):
        raise UserError(
            f"{listings[name]} is damaged. Delete it and figures/{name}.pdf. {cure}"
        ) from None


def _study(name: str, listed: dict[str, Any], folder: Path) -> pd.DataFrame:
    parts = []
    for point in listed["points"]:
        if missing := [path for path in point["draws"] if not (folder / path).exists()]:
            raise UserError(
                f"{missing[0]} is missing. Build figures/{name}.pdf with --forcerun aggregate."
            )
        draws = pd.concat([_file(folder / path, moved=False) for path in point["draws"]])
        for curve, id in listed["curves"].items():
            parts.append(draws[draws["allocator"] == id].assign(allocator=curve, **point["values"]))
    widest = max(parts, key=lambda part: len(part.columns)).columns
    frame = pd.concat(parts, ignore_index=True)
    return frame[list(dict.fromkeys([*point["values"], *widest, *frame.columns]))]


def _file(path: Path, moved: bool = True) -> pd.DataFrame:
    with tables.checked(path, moved) as (file, facts):
        if "format_version" not in facts or "realization" not in file.schema_arrow.names:
            raise UserError(
                f"{path} holds no allocations. Give results/allocations/*/*/START-STOP.parquet."
            )
        table = file.read()
    frame = table.drop_columns(
        [n for n in ("tau", "covariance") if n in table.column_names]
    ).to_pandas()
    frame["allocator"] = frame["allocator"].astype(str)
    if facts["format_version"] == 1:  # τ was one column of lists
        tau = table["tau"].combine_chunks().flatten().to_numpy().reshape(len(table), -1)
        return frame.join(pd.DataFrame(tau).add_prefix("tau_"))
    if "covariance" in table.column_names:
        shape = (facts["point"]["source"]["antennas"],) * 2
        frame["covariance"] = list(tables.to_array(table, "covariance", shape))
    order = np.argsort(frame["allocator"].factorize()[0], kind="stable")  # they were in slices
    return frame.iloc[order].reset_index(drop=True)
