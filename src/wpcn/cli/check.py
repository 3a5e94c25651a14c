"""`wpcn check` tells whether the code at hand gives the stored numbers."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from wpcn.errors import UserError
from wpcn.locations import REFERENCE

DEFAULT_STUDIES = ["fig3", "fig2"]
FAULTS_SHOWN = 5  # for each study; the rest are only counted
TIMES_NOTE = (
    "Times are not compared, because they depend on the machine. To see yours, run `make figures` "
    f"and open figures/fig2.png or figures/fig2.csv. Ours are in {REFERENCE}."
)


def check(
    studies: Annotated[
        list[str] | None, typer.Argument(help="The studies to check, by default fig3 and fig2.")
    ] = None,
    every: Annotated[
        bool, typer.Option("--all", help="Check every study for which wpcn has stored numbers.")
    ] = False,
    against: Annotated[
        Path | None,
        typer.Option(help="Compare with the CSV files in this folder, such as a run's figures/."),
    ] = None,
) -> None:
    """Check that this machine gives our stored numbers.

    It computes the paper's studies afresh, and compares them with the tables that come with wpcn.
    Running times are not compared. The exit status is 0 if all numbers agree, 1 if one differs,
    and 2 if they cannot be compared.
    """
    from wpcn.api.check import compared
    from wpcn.reproduction.agreement import LEFT_OUT_NOTE
    from wpcn.reproduction.reference import read_settings

    names = list(studies or ())
    if every:
        names += read_settings()

    all_agree = True
    try:
        for name, cells, faults in compared(names or DEFAULT_STUDIES, against or REFERENCE):
            _print_outcome(name, [cell.relative for cell in cells], faults)
            if faults:
                all_agree = False
    except UserError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(2) from None

    print(f"\n{TIMES_NOTE}\n{LEFT_OUT_NOTE}")
    raise typer.Exit(0 if all_agree else 1)


def _print_outcome(study: str, relative_differences: list[float], faults: list[str]) -> None:
    """Print whether a study agrees with its stored table, and its first few faults."""
    outcome = "DIFFERS" if faults else "agrees"
    largest = max(relative_differences, default=0)
    lines = [
        f"{study} {outcome}: the largest relative difference "
        f"among {len(relative_differences):,} numbers is {largest:.1g}.",
        *faults[:FAULTS_SHOWN],
    ]
    if len(faults) > FAULTS_SHOWN:
        lines.append(f"And {len(faults) - FAULTS_SHOWN:,} more.")
    print(*lines, sep="\n  ", flush=True)
