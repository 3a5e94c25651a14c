"""`wpcn reproduce`: the workflow, from wherever the package is installed."""

import argparse
import os
import sys
from pathlib import Path

from wpcn.errors import UserError
from wpcn.studies.locations import WORKFLOW


def reproduce() -> None:
    """Run the workflow into the current folder. All arguments go to Snakemake."""
    given = sys.argv[sys.argv.index("reproduce") + 1 :]  # as typed: a parser would drop a "--"
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(WORKFLOW / "Snakefile")]
    arguments = [_ours(argument) for argument in given]
    _check_configfiles(arguments)
    os.execv(sys.executable, command + arguments)


def _check_configfiles(arguments: list[str]) -> None:
    """Snakemake reads them before our rules, and answers a bad one with a traceback."""
    from wpcn.studies.layer_files import read_layer

    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*", type=Path, default=[])
    try:
        for path in parser.parse_known_args(arguments)[0].configfile:
            read_layer(path)
    except UserError as error:
        sys.exit(f"Error: {error}")


def _ours(argument: str) -> str:
    """Let the paths that the docs use in a checkout work without one."""
    option, equals, path = argument.rpartition("=")
    shipped = path.startswith(("workflow/", "examples/")) and (WORKFLOW / path).exists()
    return f"{option}{equals}{WORKFLOW / path}" if shipped and not Path(path).exists() else argument
