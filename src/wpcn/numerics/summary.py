"""Summaries that merge: moments for the mean, and a logarithmic histogram for the distribution."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

BINS_PER_OCTAVE = 128  # so a quantile is within 2^(1/256) − 1 = 0.27% of the sample's own
FLOOR = 2.0**-50  # smaller values count as 0, in bin 0


def bin_edge(index: Any) -> Any:
    """Where a bin begins. Halves give the middles."""
    return FLOOR * 2 ** (index / BINS_PER_OCTAVE)


@dataclass
class Summary:
    count: int = 0
    mean: float = 0.0
    squares: float = 0.0  # of the distances from the mean
    min: float = math.inf
    max: float = -math.inf
    histogram: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))

    @classmethod
    def of(cls, values: np.ndarray, histogram: bool = False) -> "Summary":
        values = np.asarray(values, float)
        low, high = values.min(), values.max()
        summary, varied = (
            cls(len(values), low, 0.0, low, high),
            values[: 1 if low == high else None],
        )
        if low != high:
            summary.mean = values.mean()
            distances = values - summary.mean
            summary.squares = np.einsum("i,i", distances, distances)
        if histogram:
            bins = np.log2(np.maximum(varied * (1 / FLOOR), 1)) * BINS_PER_OCTAVE
            summary.histogram = np.bincount(bins.astype(np.intp)) * (len(values) // len(varied))
        return summary

    def merge(self, other: "Summary") -> None:
        """Chan's update, which does not cancel as a sum of squares would."""
        count, shift = self.count + other.count, other.mean - self.mean
        self.squares += other.squares + shift**2 * self.count * other.count / count
        self.mean += shift * (other.count / count)
        self.count, self.min, self.max = count, min(self.min, other.min), max(self.max, other.max)
        if len(other.histogram):
            short, long = sorted([self.histogram, other.histogram], key=len)
            self.histogram = long.copy()
            self.histogram[: len(short)] += short

    def quantile(self, share: float) -> float:
        if not len(self.histogram):
            return math.nan
        found = np.searchsorted(np.cumsum(self.histogram), min(share, 1) * self.count)
        return min(max(bin_edge(found + 0.5) if found else 0.0, self.min), self.max)

    def distribution(self) -> tuple[np.ndarray, np.ndarray]:
        """Rising values, and the exact share of the sample that lies below each."""
        bins = np.flatnonzero(self.histogram)
        edges = np.union1d(bins, bins + 1)
        values = bin_edge(edges)
        values[0], values[-1] = self.min, max(np.nextafter(self.max, math.inf), FLOOR)
        return values, np.r_[0, np.cumsum(self.histogram)][edges] / self.count

    def to_row(self) -> dict[str, Any]:
        """Plain values. The histogram becomes its `bins` that are not empty, and their `counts`."""
        bins = np.flatnonzero(self.histogram)
        row = {name: value for name, value in vars(self).items() if name != "histogram"}
        return row | {"bins": bins, "counts": self.histogram[bins]}

    @classmethod
    def from_row(cls, row: Any) -> "Summary":
        histogram = np.bincount(np.asarray(row["bins"], np.intp), row["counts"]).astype(np.int64)
        return cls(row["count"], row["mean"], row["squares"], row["min"], row["max"], histogram)
