"""Each curve's value minus the baseline's, in the same draws.

On the same draws much of the randomness cancels, so the difference's interval is usually narrower
than the two curves' intervals together. It needs only what is stored of each draw, so a new
baseline solves nothing again.
"""

from collections.abc import Mapping

import numpy as np

from wpcn.errors import UserError
from wpcn.numerics.summary import Summary
from wpcn.study.metrics import BASELINE_VALUE, IMPROVEMENT, IMPROVEMENTS
from wpcn.study.tally import Diagnostics, Tallies, Tally, add_tallies, checksum


class Improvements:
    """Pairs the curves' values with the baseline's at one place of the sweep, as they arrive.

    Curves with `settings` are solved apart, in slices of other sizes. So values wait here for
    their partners. Few wait if the slices are added in the order of their first realizations.
    """

    def __init__(self, baseline_id: str, draws: Mapping[str, int]) -> None:
        """`draws` says how many draws each allocator solves there, by its id."""
        self.baseline_id = baseline_id
        self.shared_draws = {name: min(count, draws[baseline_id]) for name, count in draws.items()}
        self.paired = dict.fromkeys(draws, 0)
        self.own_values = {name: np.empty(0) for name in draws}
        self.baseline_values = {name: np.empty(0) for name in draws}
        self.tallies: Tallies = {}

    def add(self, allocator_id: str, values: np.ndarray) -> None:
        """Take an allocator's next values, in which NaN stands for a draw that is left out."""
        self._queue(self.own_values, allocator_id, values)
        if allocator_id != self.baseline_id:
            self._pair(allocator_id)
            return
        for name in self.paired:
            self._queue(self.baseline_values, name, values)
            self._pair(name)

    def _queue(self, waiting: dict[str, np.ndarray], name: str, values: np.ndarray) -> None:
        """Let values wait, unless they lie beyond the draws that both curves solve."""
        unpaired = self.shared_draws[name] - self.paired[name]
        waiting[name] = np.concatenate([waiting[name], values])[:unpaired]

    def _pair(self, name: str) -> None:
        """Summarise the draws for which both this curve's value and the baseline's are here."""
        count = min(len(self.own_values[name]), len(self.baseline_values[name]))
        if not count:
            return
        values, self.own_values[name] = np.split(self.own_values[name], [count])
        baseline, self.baseline_values[name] = np.split(self.baseline_values[name], [count])

        improvement = values - baseline
        is_left_out = np.isnan(improvement)
        summaries = {
            IMPROVEMENT: Summary.of(improvement),
            BASELINE_VALUE: Summary.of(baseline[~is_left_out]),
        }
        left_out = self.paired[name] + np.flatnonzero(is_left_out)
        tally = Tally(summaries, Diagnostics(without_improvement_checksum=checksum(left_out)))
        self.paired[name] += count
        add_tallies(self.tallies, {name: tally})

    def add_to(self, tallies: Tallies) -> None:
        """Add to one point's tallies the improvements of its allocators."""
        for tally in tallies.values():
            taken = [name for name in IMPROVEMENTS if name in tally.summaries]
            if taken:
                raise UserError(
                    f"baseline: it gives the metric {taken[0]!r}, and your objective has a metric "
                    "or a variable of that name. Rename yours."
                )
        add_tallies(tallies, {name: self.tallies[name] for name in tallies})
