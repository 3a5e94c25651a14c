"""`wpcn check`: whether the code at hand gives the stored numbers."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from wpcn.errors import UserError
from wpcn.numerics.sources import REFERENCE

FAULTS_SHOWN = 5  # of each study


def check(
    studies: Annotated[list[str] | None, typer.Argument(help="By default fig3 and fig2.")] = None,
    every: Annotated[bool, typer.Option("--all", help="Every stored study.")] = False,
    against: Annotated[
        Path | None, typer.Option(help="A folder of CSV files, in place of our stored ones.")
    ] = None,
) -> None:
    """Compute the paper's studies afresh, and compare them with stored tables.

    Exits with 0 if all agree, 1 if a number differs, and 2 if it cannot compare.
    """
    from wpcn.api.check import compared
    from wpcn.reproduction.reference import read_settings

    names, agree = [*(studies or ()), *(read_settings() if every else ())], True
    try:
        for name, cells, faults in compared(names or ["fig3", "fig2"], against or REFERENCE):
            largest = max((cell.relative for cell in cells), default=0)
            print(
                f"{name} {'DIFFERS' if faults else 'agrees'}: the largest relative difference "
                f"among {len(cells):,} numbers is {largest:.1g}.",
                *faults[:FAULTS_SHOWN],
                *([f"And {len(faults) - FAULTS_SHOWN:,} more."] if faults[FAULTS_SHOWN:] else []),
                sep="\n  ",
                flush=True,
            )
            agree &= not faults
    except UserError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(2) from None
    raise typer.Exit(0 if agree else 1)
