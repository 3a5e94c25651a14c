"""What `wpcn solve` does: check the options, read, solve and write."""

import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from wpcn.cli.output import Columns, check_output, emit
from wpcn.cli.progress import progress
from wpcn.errors import UserError, print_note, suggest
from wpcn.files.channels.layout import Hints
from wpcn.files.channels.read import read_channels
from wpcn.files.channels.reading import Reading
from wpcn.model.link import Gains, Link, to_gamma
from wpcn.solvers import solve as api
from wpcn.solvers.checks import checked_gamma
from wpcn.studies.schema import Study
from wpcn.studies.sweep import LINK_KEYS, unused_keys


def run(file: Path, output: Path | None, options: Mapping[str, Any]) -> None:
    """`options` holds those that were given."""
    check_output(output, file)
    link, solver, hints = _link(options), _solver(options), _hints(options)
    with progress("Reading") as advance:
        reading = Reading(options["quantity"], options.get("variable"), **hints)
        channels = read_channels(file, reading, print_note, advance).gains.arrays()
    if "gamma" not in channels and "p_max_dbm" not in options:
        print_note(f"P_max is {link['p_max_dbm']:g} dBm, as in Fig. 2. Set it with --p-max-dbm.")
    try:
        gamma = checked_gamma(
            to_gamma(Gains(**channels), Link(**{key: link[key] for key in LINK_KEYS}))
        )
    except UserError as error:
        raise UserError(f"{file}: with this model, {error} Check the model's options.") from None
    solver(gamma[:0])  # what does not fit the file fails here, before anything is written
    emit(_solved(solver, gamma, options["method"] == "exact"), len(gamma), output)


def _flag(key: object) -> str:
    return "--" + str(key).replace("_", "-")


def _link(options: Mapping[str, Any]) -> dict[str, Any]:
    given = {key: options[key] for key in LINK_KEYS & options.keys()}
    try:
        settings = Study(**given).model_dump(exclude_none=True)
    except ValidationError as error:
        problem = error.errors()[0]
        raise UserError(f"{_flag(problem['loc'][0])}: {problem['msg']}.") from None
    for key in sorted(given.keys() & unused_keys(settings | {"channels": options})):
        raise UserError(
            f"{_flag(key)} has no effect with this --quantity and --harvester. Drop it."
        )
    return settings


def _solver(options: Mapping[str, Any]) -> Callable[[np.ndarray], api.Allocation]:
    objective = options["objective"].replace("-", "_")
    if objective not in api.METHODS:
        cure = suggest(options["objective"], ["max-min", "max-sum"])
        raise UserError(f"--objective {options['objective']} is unknown. {cure}")
    weights = None
    if "weights" in options:
        try:
            weights = [
                float(weight) for weight in re.split(r"\s*,\s*|\s+", options["weights"].strip())
            ]
        except ValueError:
            raise UserError("--weights takes numbers with commas between, as in 1,1.5,1.") from None
    method, tolerances = (
        options["method"].replace("-", "_"),
        (options.get("atol"), options.get("rtol")),
    )
    return lambda gamma: getattr(api, objective)(gamma, weights, method, *tolerances)


def _hints(options: Mapping[str, Any]) -> dict[str, Any]:
    hints = {key: options[key] for key in vars(Hints()) if key in options}
    if hints.get("delimiter") in ("tab", r"\t"):
        hints["delimiter"] = "\t"
    if len(hints.get("delimiter", ",")) != 1:
        raise UserError("--delimiter takes one character, or the word tab.")
    return hints


def _solved(
    solver: Callable[[np.ndarray], api.Allocation], gamma: np.ndarray, fast: bool
) -> Iterator[Columns]:
    """In parts, so that memory stays small and progress shows."""
    size, unconverged = max(2**19 // gamma.shape[1], 1) if fast else 512, 0
    for start in range(0, len(gamma), size):
        found = solver(gamma[start : start + size])
        unconverged += int(np.sum(~found.converged))
        yield (
            {"value": found.value, "gap": found.gap}
            | {f"tau_{i}": column for i, column in enumerate(found.tau.T)}
            | {f"rate_{i}": column for i, column in enumerate(found.rates.T, start=1)}
            | {"converged": found.converged}
        )
    if unconverged:
        print_note(f"{unconverged} searches hit an iteration limit. See the column 'converged'.")
