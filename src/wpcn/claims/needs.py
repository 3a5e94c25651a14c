"""What the verify stage reads, for the rules. Importing this loads no science."""

import hashlib
from typing import Any

from wpcn.studies.locations import REFERENCE
from wpcn.studies.plan import Plan, Point, digest, libraries
from wpcn.studies.resources import BASE_MB, generate_mb

STUDIES = ("fig2", "fig3", "equal_accuracy", "tolerance")
PROBED_STUDIES, PROBED_DRAWS = ("fig2", "fig3"), 100  # the first draws of each point
PROBES = "results/probes/{key}/table.parquet"


def aggregates(plan: Plan) -> dict[str, str]:
    return {name: plan.studies[name].aggregate for name in STUDIES if name in plan.studies}


def _probed(plan: Plan) -> list[Point]:
    return [p for name in PROBED_STUDIES if name in plan.studies for p in plan.studies[name].points]


def probed_points(plan: Plan) -> list[tuple[dict[str, Any], list[str]]]:
    """Each point's settings, and the channel files that hold its first draws."""
    size = plan.config.chunk_size
    return [
        (point.settings, [point.source.path(*c) for c in point.chunks(size) if c[0] < PROBED_DRAWS])
        for point in _probed(plan)
    ]


def probes(plan: Plan) -> str:
    versions = libraries("numpy", "numba", "scipy")
    return PROBES.format(key=digest("claims.probes", probed_points(plan), PROBED_DRAWS, versions))


def probe_mb(plan: Plan) -> int:
    """It reads one whole chunk at a time."""
    points = _probed(plan)
    rows = [max(min(p.realizations, plan.config.chunk_size), 10 * PROBED_DRAWS) for p in points]
    return max(map(generate_mb, (p.settings["users"] for p in points), rows), default=BASE_MB)


def reference_digest() -> str:
    files = sorted([*REFERENCE.glob("*.csv"), *REFERENCE.glob("provenance.json")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
