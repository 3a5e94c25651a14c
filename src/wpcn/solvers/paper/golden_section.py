"""The paper's own route to the sum-throughput optimum (Sec. III-A)."""

import math

from wpcn.numerics.golden import FIRST_PROBE, MAX_PROBES, is_narrow, narrow, next_probe
from wpcn.numerics.jit import Counts, Flags, Floats, inline
from wpcn.solvers.contract import allocator, fit_into_frame
from wpcn.solvers.search import Search


@allocator
def golden_section(
    gamma: Floats,
    _: Floats,
    search: Search,
    tau: Floats,
    operations: Counts,
    updates: Counts,
    converged: Flags,
) -> None:
    for n in range(len(gamma)):
        total = gamma[n].sum()
        low, best, high = 0.0, FIRST_PROBE, 1.0
        best_rate, probes = sum_rate(best, total), 1
        while probes < MAX_PROBES and not is_narrow(low, high, search.tolerance, search.relative):
            probe = next_probe(low, best, high)
            rate = sum_rate(probe, total)
            low, best, high = narrow(low, best, high, probe, rate > best_rate)
            best_rate, probes = max(rate, best_rate), probes + 1

        tau[n, 0] = best
        for i in range(gamma.shape[1]):  # Jensen's inequality: slots in proportion to γ
            tau[n, i + 1] = (1 - best) * (gamma[n, i] / total) if total > 0 else 0.0
        fit_into_frame(tau[n])
        operations[n], converged[n] = probes, probes < MAX_PROBES


@inline
def sum_rate(tau_0: float, total: float) -> float:
    """f(τ₀) in nats."""
    return (1 - tau_0) * math.log1p(total * tau_0 / (1 - tau_0)) if tau_0 < 1 else 0.0
