"""The compiled allocator behind each name in the catalog."""

from wpcn.solvers.equal_time import equal_time
from wpcn.solvers.exact.max_min import exact_max_min
from wpcn.solvers.exact.max_sum import lemma_1
from wpcn.solvers.paper.ellipsoid import ju_zhang
from wpcn.solvers.paper.fixed_point import algorithm_1
from wpcn.solvers.paper.golden_section import golden_section

KERNELS = {
    "exact": exact_max_min,
    "fixed_point": algorithm_1,
    "ellipsoid": ju_zhang,
    "max_sum": lemma_1,
    "golden_section": golden_section,
    "equal_time": equal_time,
}
