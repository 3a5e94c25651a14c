"""Lets a run go on from results that are dated in the future, as a cluster's may be.

Snakemake deletes a finished job's outputs if they look older than one of its inputs. To merely
skip that check would not do: every later run would take the outputs to be out of date. So we
advance their dates just before the check. Snakemake has no public hook there.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.dag import DAG

STEP_S = 2  # the coarsest file system, FAT, tells dates apart that differ by this much


def allow_future_dates(rules_folder: Path, stamps_folder: Path) -> None:
    """Patch Snakemake so that the rules in `rules_folder` write nothing older than their inputs.

    A workflow that has ours as a module keeps the usual check for its own rules.
    """
    check_dates = DAG.check_output_mtime

    async def advance_and_check_dates(dag: DAG, job: Any, outputs: list[Any]) -> None:
        folder_of_rule = Path(job.rule.basedir.get_path_or_uri(secret_free=True))
        if folder_of_rule == rules_folder:
            _advance_dates(outputs, job.input, stamps_folder)
        await check_dates(dag, job, outputs)

    DAG.check_output_mtime = advance_and_check_dates


def _advance_dates(outputs: list[str], inputs: list[str], stamps_folder: Path) -> None:
    """If an output looks older than an input, date the outputs after all earlier results."""
    local_outputs = [output for output in outputs if Path(output).exists()]
    newest_input_s = _newest_date_s(inputs)
    if all(Path(output).stat().st_mtime >= newest_input_s for output in local_outputs):
        return

    # A figure or report that was made from the old outputs must look out of date, even if this
    # run does not build it. Each has a stamp file of its own date.
    newest_stamp_s = _newest_date_s(stamps_folder.rglob("*"))
    date_s = max(newest_input_s, newest_stamp_s) + STEP_S
    for output in local_outputs:
        os.utime(output, (date_s, date_s))


def _newest_date_s(files: Iterable[str | Path]) -> float:
    """Return when the newest of these files was modified, or 0 if there is none."""
    dates_s = [0.0]
    for file in files:
        with suppress(FileNotFoundError):  # it is in a remote storage, or is being made again
            dates_s.append(Path(file).lstat().st_mtime)
            dates_s.append(Path(file).stat().st_mtime)  # for a link, Snakemake uses both dates
    return max(dates_s)
