"""Summaries that merge: moments for the mean, and a logarithmic histogram for the median."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

BINS_PER_OCTAVE = 128  # so a quantile is within 2^(1/256) − 1 = 0.27% of the sample's own
FLOOR = 2.0**-50  # smaller values count as 0


@dataclass
class Summary:
    count: int = 0
    samples: int = 0  # independent ones: fewer than `count` where draws were timed together
    mean: float = 0.0
    squares: float = 0.0  # of the distances from the mean
    min: float = math.inf
    max: float = -math.inf
    histogram: Counter[int] = field(default_factory=Counter)

    @classmethod
    def of(cls, values: np.ndarray, quantiles: bool, samples: int | None = None) -> "Summary":
        values = values.astype(float)
        mean, histogram = values.mean(), Counter[int]()
        if quantiles:
            bins = np.floor(np.log2(np.maximum(values / FLOOR, 1)) * BINS_PER_OCTAVE).astype(int)
            counts = np.bincount(bins)
            histogram.update({int(b): int(counts[b]) for b in np.flatnonzero(counts)})
        squares, count = np.sum((values - mean) ** 2), len(values)
        return cls(count, samples or count, mean, squares, values.min(), values.max(), histogram)

    def merge(self, other: "Summary") -> None:
        """Chan's update, which does not cancel as a sum of squares would."""
        count, shift = self.count + other.count, other.mean - self.mean
        self.squares += other.squares + shift**2 * self.count * other.count / count
        self.mean += shift * (other.count / count)
        self.count, self.samples = count, self.samples + other.samples
        self.min, self.max = min(self.min, other.min), max(self.max, other.max)
        self.histogram.update(other.histogram)

    def quantile(self, share: float) -> float:
        if not self.histogram:
            return math.nan
        bins = sorted(self.histogram)
        reached = np.cumsum([self.histogram[b] for b in bins])
        found = bins[np.searchsorted(reached, min(share, 1) * self.count)]
        middle = FLOOR * 2 ** ((found + 0.5) / BINS_PER_OCTAVE) if found else 0.0
        return min(max(middle, self.min), self.max)

    def to_row(self) -> dict[str, Any]:
        return vars(self) | {"histogram": [list(pair) for pair in self.histogram.items()]}

    @classmethod
    def from_row(cls, row: dict[str, Any]) -> "Summary":
        fields: dict[str, Any] = row | {"histogram": Counter(dict(row["histogram"]))}
        return cls(**fields)
