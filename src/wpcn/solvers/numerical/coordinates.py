"""Coordinates without bounds for a frame and for bounded variables, and where to start in them.

Each share of the frame, and one for idle time, is u²/Σu². Slots span many decades and some are 0,
which logarithms would never reach. A variable lies the fraction sin²θ of the way through its range.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from wpcn.numerics.jit import Floats

TINY = 1e-40  # keeps a share above 0, since formulas divide by it
LIFTED = 1e-4  # of the frame or of a range: 0 is a stationary point, so a climb starts beside it
CHARGING = 0.02, 0.15, 0.4, 0.65, 0.9, 0.99, 0.999
SLOT_EXPONENTS = 0, 1, 0.5, -0.25, -1  # slots go as γ to these powers
FRACTIONS = 0.5, 1 - LIFTED, 0.1, 1e-3, 1e-6
SCATTERED = 32  # more starts, drawn once and for all


@dataclass(frozen=True)
class Space:
    """A point holds the u of each share, and then the θ of each variable."""

    shares: int  # K + 2, or 0 without a frame
    low: Floats  # of each variable
    high: Floats

    def decision(self, points: Floats) -> tuple[Floats, Floats]:
        """τ and the variables, with a point in each row."""
        squares = points[:, : self.shares] ** 2 + TINY
        tau = squares[:, :-1] / squares.sum(axis=1, keepdims=True)
        if not len(self.low):
            return tau, points[:, :0]
        fraction = np.sin(points[:, self.shares :]) ** 2
        if (ratio := self._wide_ratios) is not None:
            fraction = np.where(ratio > 1, (ratio**fraction - 1) / (ratio - 1), fraction)
        return tau, np.minimum(self.low + (self.high - self.low) * fraction, self.high)

    @cached_property
    def _wide_ratios(self) -> Floats | None:
        """A positive range of many decades is crossed decade by decade."""
        is_wide = (self.low > 0) & (self.high > 1e3 * self.low)
        return np.where(is_wide, self.high / self.low, 0.5) if is_wide.any() else None

    def fractions(self, point: Floats) -> Floats:
        """Of the frame for each share, and of its range for each variable."""
        squares = point[: self.shares] ** 2
        return np.concatenate([squares / squares.sum(), np.sin(point[self.shares :]) ** 2])

    def points(self, fractions: Floats) -> Floats:
        """The reverse of `fractions`, also for rows of them."""
        points = np.sqrt(fractions)
        points[..., self.shares :] = np.arcsin(points[..., self.shares :].clip(max=1))
        return points

    def units(self, point: Floats) -> Floats:
        """A long step in each coordinate. A variable far down its range takes shorter ones."""
        units = np.ones(len(point))
        units[self.shares :] = (3 * point[self.shares :]).clip(1e-6, 1)
        return units

    def lifted(self, point: Floats) -> Floats:
        return self.points(self.fractions(point).clip(LIFTED, 1 - LIFTED))

    def has_left_out(self, point: Floats) -> bool:
        """Whether a user has no slot, beside variables. To gain, both may have to move at once."""
        return bool(len(self.low) and (point[1 : max(self.shares - 1, 0)] ** 2 < 1e-9).any())

    def neighbours(self, point: Floats) -> Floats:
        """With each share raised a little, and each variable moved a little both ways."""
        return self.points(np.maximum(self.fractions(point) + self._moves, 0))

    @cached_property
    def _moves(self) -> Floats:
        each = np.eye(self.shares + len(self.low))
        return np.concatenate([far * np.r_[each, -each[self.shares :]] for far in (LIFTED, 1e-8)])

    def starts(self, gamma: Floats) -> Floats:
        """They depend on this draw's γ alone."""
        fixed, charging = self._starts
        if not self.shares:
            return fixed
        strength = (gamma / (gamma.max() or 1)).clip(1e-20)
        slots = strength ** np.array(SLOT_EXPONENTS)[:, None]
        slots = np.tile(slots / slots.sum(axis=1, keepdims=True), (len(charging) // len(slots), 1))
        points = fixed.copy()
        points[: len(slots), 1 : self.shares - 1] = np.sqrt(slots * (1 - charging))
        return points

    @cached_property
    def _starts(self) -> tuple[Floats, Floats]:
        """A grid without its slots, then the scattered ones. Also the grid's charging times."""
        variables, rng = len(self.low), np.random.default_rng(0)
        grid = np.array([*product(FRACTIONS[: 5 if variables else 1], CHARGING, SLOT_EXPONENTS)])
        fractions = np.full((len(grid), self.shares + variables), 1e-3)
        fractions[:, :1], fractions[:, self.shares :] = grid[:, 1:2], grid[:, :1]
        frames = rng.dirichlet(np.ones(self.shares), SCATTERED)
        scattered = np.c_[frames, rng.random((SCATTERED, variables))]
        if not self.shares:
            fractions = np.unique(fractions, axis=0)
        return self.points(np.r_[fractions, scattered]), grid[:, 1:2]
