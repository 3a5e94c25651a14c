"""`wpcn prune`: free the cached files that no current study uses."""

import sys
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from wpcn.errors import UserError
from wpcn.pipeline.prune import has_run, unused_files


def prune(
    directory: Annotated[
        Path,
        typer.Option(help="The run's folder, which holds results/.", exists=True, file_okay=False),
    ] = Path(),
    yes: Annotated[bool, typer.Option("--yes", help="Delete without asking.")] = False,
) -> None:
    """Free disk space by deleting results that are no longer used.

    Each change of settings leaves the earlier results in results/. This lists them, and asks
    before it deletes them. It keeps your own files, the results that your figures were made from,
    and those that the last run planned. To give up a study, first delete its PDF in figures/.
    """
    try:
        files = unused_files(directory)
        if not files and not has_run(directory):
            print(f"There is no run in {directory.resolve()}. Give its folder as --directory.")
            return
        if not files:
            print("Nothing to delete: every cached file is in use.")
            return

        _print_sizes(files)
        confirmed = yes or (sys.stdin.isatty() and typer.confirm("Delete them?"))
        if not confirmed:
            print("Nothing was deleted. To delete them, pass --yes.")
            return

        # A run may have begun while we waited for the answer.
        still_unused = set(files) & set(unused_files(directory))
        for file in sorted(still_unused):
            file.unlink()
            with suppress(OSError):  # the folder stays if other files remain in it
                file.parent.rmdir()
        print("Deleted.")
    except OSError as error:
        raise UserError(
            f"cannot delete {error.filename}: {error.strerror}. Check its permissions."
        ) from None


def _print_sizes(unused: list[Path]) -> None:
    """Print the size and number of the unused files in each folder, and then in all."""
    sizes_mb_by_folder = defaultdict(list)
    for file in unused:
        sizes_mb_by_folder[file.parent].append(file.stat().st_size / 1e6)

    total_mb = 0.0
    for folder, sizes_mb in sizes_mb_by_folder.items():
        print(f"{sum(sizes_mb):10.1f} MB {len(sizes_mb):6} file(s) in {folder}")
        total_mb += sum(sizes_mb)
    print(f"{total_mb:10.1f} MB {len(unused):6} file(s) are unused.")
