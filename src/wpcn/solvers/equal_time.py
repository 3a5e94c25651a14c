"""The baseline that ignores the channel."""

from wpcn.numerics.jit import Counts, Flags, Floats
from wpcn.solvers.contract import FRAME, Search, allocator


@allocator
def equal_time(
    gamma: Floats, _: Floats, __: Search, tau: Floats, operations: Counts, converged: Flags
) -> None:
    """Give power transfer and every user the same share of the frame."""
    tau[:] = FRAME / (gamma.shape[1] + 1)
    operations[:] = 0
    converged[:] = True
