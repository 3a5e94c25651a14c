"""Stage 3: merge the chunks' summaries into one table for a study."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import pyarrow as pa
from scipy.special import stdtrit

from wpcn.files import tables
from wpcn.numerics.summary import Summary


def aggregate(
    study: Mapping[str, Any], chunks: Iterable[tuple[float, str, str]], output: str
) -> None:
    """`chunks` gives each one's point, its file of draws and its summary.

    The table has a row for each point, allocator and metric.
    """
    merged: dict[tuple[float, str, str], Summary] = defaultdict(Summary)
    jobs = []
    for point, draws, summary in chunks:
        with tables.checked(draws):  # not read here, but users rely on it
            table, facts = tables.read(summary)
        jobs.append({"point": point, "rows": facts["rows"], "cpu": facts["cpu"]})
        for row in table.to_pylist():
            merged[point, row.pop("allocator"), row.pop("metric")].merge(Summary.from_row(row))
    rows = [
        {"point": point, "allocator": allocator, "metric": metric} | _statistics(summary)
        for (point, allocator, metric), summary in merged.items()
    ]
    tables.write(output, pa.Table.from_pylist(rows), **study, jobs=jobs)


def _statistics(summary: Summary) -> dict[str, float]:
    """95% intervals: Student's for the mean, and from order statistics for the median."""
    count, samples, ci95 = summary.count, summary.samples, math.nan
    if samples > 1:
        ci95 = stdtrit(samples - 1, 0.975) * math.sqrt(summary.squares / count / (samples - 1))
    reach = 1.96 * 0.5 / math.sqrt(samples)
    return {
        "count": count,
        "mean": summary.mean,
        "ci95": ci95,
        "min": summary.min,
        "max": summary.max,
        "median": summary.quantile(0.5),
        "median_low": summary.quantile(0.5 - reach),
        "median_high": summary.quantile(0.5 + reach),
    }
