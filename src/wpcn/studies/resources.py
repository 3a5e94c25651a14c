"""What a job needs, and the limits past which a configuration is refused.

The estimates are generous: a few times what the benchmarks measure.
"""

import math
from collections.abc import Mapping
from typing import Any

from wpcn.errors import UserError
from wpcn.solvers.catalog import CATALOG

MAX_JOBS = 20_000  # Snakemake needs minutes to plan more
MAX_JOB_MB = 4000
BASE_MB = 700  # Python, the libraries and a first compilation, beside Snakemake's own processes
BASE_MIN = 5


def generate_mb(users: int, rows: int) -> int:
    return BASE_MB + math.ceil(8e-6 * 12 * users * rows)


def reading_mb(file_bytes: int, values: int) -> int:
    """To read a channel file whole. Every job on a cluster does so as it plans."""
    return math.ceil(2e-6 * file_bytes + 8e-6 * 6 * values)


def allocate_mb(point: Mapping[str, Any], rows: int) -> int:
    return BASE_MB + math.ceil(rows * _row_mb(point))


def allocate_min(point: Mapping[str, Any], rows: int) -> int:
    users, relative = point["users"], "rtol" in point
    digits = -math.log10(min(point.get("rtol", point.get("atol", 1e-3)), 1e-3)) / 3
    row_s = {
        "fixed_point": users * (2e-3 if relative else 1e-4) * digits**3,
        "ellipsoid": users**2 * (1 + users**2 / 2500) * (1e-4 if relative else 5e-5) * digits**2,
    }
    # Nothing is known of a user's function, so it gets what a conic solver would need.
    seconds = sum(
        row_s.get(name, 1e-5 + users * 1e-6) if name in CATALOG else 1e-2
        for name in point["allocators"]
    )
    return BASE_MIN + math.ceil(rows * seconds / 60)


def check_point(point: Mapping[str, Any], chunk_size: int) -> None:
    for name in point["allocators"]:
        limit = CATALOG[name].max_users if name in CATALOG else None
        if limit and point["users"] > limit:
            raise UserError(f"users: {name} takes up to {limit}. Lower it, or use exact.")
    needed_mb = allocate_mb(point, min(chunk_size, point["realizations"]))
    if needed_mb > MAX_JOB_MB:
        fitting = int((MAX_JOB_MB - BASE_MB) / _row_mb(point))
        raise UserError(
            f"realizations: a chunk of them would need {needed_mb} MB, and the limit is "
            f"{MAX_JOB_MB}. Set chunk_size to {fitting} or less."
        )


def check_job_count(realizations: list[int], chunk_size: int) -> None:
    """`realizations` has an entry for each point. A chunk takes two jobs at most."""
    jobs = sum(2 * -(-count // chunk_size) for count in realizations)
    if jobs > MAX_JOBS:
        spare = MAX_JOBS // 2 - len(realizations)
        cure = "Sweep fewer points."
        if spare > 0:
            fitting = -(-sum(realizations) // spare)
            cure = f"Set chunk_size to {fitting} or more, or lower the realizations."
        raise UserError(f"chunk_size: this makes {jobs} jobs, and the limit is {MAX_JOBS}. {cure}")


def _row_mb(point: Mapping[str, Any]) -> float:
    users, allocators = point["users"], len(point["allocators"])
    return 8e-6 * (8 * users + 20 + allocators * (2 * users + 20))
