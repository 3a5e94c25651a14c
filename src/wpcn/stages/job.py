"""What every job's script runs inside."""

import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from wpcn.errors import UserError
from wpcn.numerics.sources import file_digest, module_fingerprint

THREAD_VARIABLES = ("NUMBA", "OMP", "OPENBLAS", "MKL", "GOTO", "NUMEXPR")


@contextmanager
def job(snakemake: Any) -> Iterator[None]:
    """Limit the threads, and turn a user's error into a message, on screen and in the log.

    Libraries read their thread counts as they load, so import the stage inside this block.
    """
    # A timed job holds all local cores only to keep other jobs away.
    threads = 1 if snakemake.params.get("timed") else snakemake.threads
    for library in THREAD_VARIABLES:
        os.environ[f"{library}_NUM_THREADS"] = str(threads)
    os.environ["VECLIB_MAXIMUM_THREADS"] = str(threads)
    message = "Finished."
    try:
        _check_unchanged(snakemake.params.get("code", {}), snakemake.params.get("digests", {}))
        yield
    except UserError as error:
        message = f"Error: {error}"
        sys.exit(message)
    except Exception:
        message = traceback.format_exc()
        raise
    finally:
        with suppress(OSError):
            Path(snakemake.log[0]).write_text(f"{message}\n", encoding="utf-8")


def _check_unchanged(code: dict[str, str], files: dict[str, str]) -> None:
    """Else what new code or data gives would be cached under the old key."""
    changed = [name for name, digest in code.items() if module_fingerprint(name) != digest]
    changed += [name for name, digest in files.items() if file_digest(Path(name)) != digest]
    if changed:
        raise UserError(f"{changed[0]} changed during the run. Start the run again.")
