"""The public names."""

from wpcn.solvers.solve import Allocation, max_min, max_sum

__all__ = ["Allocation", "max_min", "max_sum"]
