"""Judge the paper's lemmas on the probes, which are the draws that measure.py has measured.

A missing number counts against a claim. Each claim's rule states the limits that its code uses.
"""

import math
from itertools import takewhile

import pandas as pd

from wpcn.reproduction.conditions import format_values
from wpcn.reproduction.evidence import format_share_with_interval, share_with_interval
from wpcn.reproduction.verdict import Finding, Measurements, NotRun, claim, grade

MAX_RELATIVE_DIFFERENCE = 1e-9  # between two numbers that a lemma says are equal
MAX_TAU_DIFFERENCE = 1e-6  # between Lemma 1's time shares and the search's
MAX_CERTIFIED_GAP = 1e-10  # of an allocation that counts as optimal
MAX_FACTOR_ERROR = 1e-4  # between the measured and the predicted contraction of Lemma 2's step
ROUNDING_MARGIN = 1e-13  # a smaller second difference of g, over max g, may be rounding
MIN_STRICT_SHARE = 0.9  # of the draws, which must be concave beyond that margin
# g bends by about γ_min/100 of itself, so in a deeper fade than this a flat g shows nothing.
DEEP_FADE_GAMMA = 1e-10


def _column_maxima(probes: pd.DataFrame, *columns: str) -> dict[str, float]:
    """Return each column's maximum as `max_<column>`. It is NaN if any draw lacks the number."""
    return {f"max_{column}": probes[column].max(skipna=False) for column in columns}


@claim(
    "lemma1",
    "Lemma 1: its formula and a direct search give the same best total throughput.",
    rule="The claim holds if the formula and the search agree in every draw that we check. Their "
    "total throughputs must agree to a relative 1e-9, and their shares τ to 1e-6. The search "
    "runs with rtol = 1e-10.",
)
def lemma_1(results: Measurements) -> Finding:
    """Judge whether Lemma 1's formula and a direct search agree on every probed draw."""
    probes = results.require_probes()
    maxima = _column_maxima(probes, "value_difference", "tau_difference")
    value_difference = maxima["max_value_difference"]
    tau_difference = maxima["max_tau_difference"]
    return Finding(
        grade(value_difference <= MAX_RELATIVE_DIFFERENCE and tau_difference <= MAX_TAU_DIFFERENCE),
        f"In {len(probes)} draws, the two total throughputs differ by at most "
        f"{value_difference:.0e}, and the shares τ by at most {tau_difference:.0e}.",
        maxima | {"draws": len(probes)},
    )


@claim(
    "remark1",
    "Remark 1: at that optimum, all users have the same signal-to-noise ratio.",
    rule="In each draw, we take an allocation that is proved to be within 1e-10 of the optimum. "
    "The claim holds if all users then have the same SNR, and the same ratio τᵢ/γᵢ, to 1e-9 "
    "in every draw that we check.",
)
def remark_1(results: Measurements) -> Finding:
    """Judge whether all users have the same SNR at the largest sum throughput."""
    probes = results.require_probes()
    maxima = _column_maxima(probes, "sum_gap", "snr_spread", "slot_spread")
    certified_gap = maxima["max_sum_gap"]
    snr_spread = maxima["max_snr_spread"]
    slot_spread = maxima["max_slot_spread"]

    is_optimal = certified_gap <= MAX_CERTIFIED_GAP
    users_agree = snr_spread <= MAX_RELATIVE_DIFFERENCE and slot_spread <= MAX_RELATIVE_DIFFERENCE
    return Finding(
        grade(is_optimal and users_agree),
        f"In {len(probes)} draws, the users' SNRs agree to {snr_spread:.0e}, and their ratios "
        f"τᵢ/γᵢ to {slot_spread:.0e}. Each allocation is within {certified_gap:.0e} of the "
        "optimum.",
        maxima | {"draws": len(probes)},
    )


@claim(
    "beamforming",
    "Remark 1: this extends to several antennas.",
    rule="We take the principal eigenvector of Σaᵢaᵢᴴ as the beam, where aᵢ is the channel vector "
    "of user i, and we take τ from Lemma 1. We compare their total throughput with an upper "
    "bound that no beams and no τ can exceed. The claim holds if the two agree to a relative "
    "1e-9, and the users have the same SNR to 1e-9, in every draw that we check.",
)
def beamforming(results: Measurements) -> Finding:
    """Judge whether the principal beam with Lemma 1's τ is optimal, and equalizes the SNRs."""
    probes = results.require_probes("beams")
    maxima = _column_maxima(probes, "beam_gap", "snr_spread")
    certified_gap = maxima["max_beam_gap"]
    snr_spread = maxima["max_snr_spread"]
    antennas = sorted(map(int, probes["antennas"].unique()))
    return Finding(
        grade(certified_gap <= MAX_RELATIVE_DIFFERENCE and snr_spread <= MAX_RELATIVE_DIFFERENCE),
        f"In {len(probes)} draws with {format_values('M', antennas)} antennas, the total "
        f"throughput is within {certified_gap:.0e} of its upper bound. The users' SNRs agree to "
        f"{snr_spread:.0e}.",
        maxima | {"draws": len(probes), "antennas": antennas},
    )


@claim(
    "proposition1",
    "Proposition 1: the best lowest rate is strictly concave in the charging time.",
    rule="A strictly concave function has negative second differences. We compute those of g, the "
    "best lowest rate, at τ₀ = 0.1, ..., 0.9. One whose size is below 1e-13 of the largest g "
    "may be rounding, and counts as 0. The claim holds if none is positive, and if all are "
    "negative in at least 90% of the draws that we check.",
)
def proposition_1(results: Measurements) -> Finding:
    """Judge whether g, the best lowest rate at a charging time τ₀, is strictly concave in τ₀."""
    probes = results.require_probes()
    second_difference = probes["second_difference"]  # each draw's largest
    is_strictly_concave = second_difference < -ROUNDING_MARGIN
    is_concave = second_difference <= ROUNDING_MARGIN  # false for NaN
    convex_draws = int((~is_concave).sum())
    strict = share_with_interval(is_strictly_concave.mean(), len(probes))
    enough_are_strict = strict["share"] >= MIN_STRICT_SHARE

    is_deep_fade = probes["min_gamma"] < DEEP_FADE_GAMMA
    fades_explain_shortfall = (is_strictly_concave | is_deep_fade).mean() >= MIN_STRICT_SHARE
    if not convex_draws and not enough_are_strict and fades_explain_shortfall:
        raise NotRun("The channels are too weak for g's curvature to show above rounding.")

    maxima = _column_maxima(probes, "second_difference")
    return Finding(
        grade(not convex_draws and enough_are_strict),
        f"That rate is strictly concave in {format_share_with_interval(strict)} of {len(probes)} "
        f"draws. It bends upwards in {convex_draws} of them.",
        maxima | {"strict": strict, "convex_draws": convex_draws},
        errata=(
            "The proof of Proposition 1 has a wrong step. It takes Rᵢ to be strictly concave in "
            "(τ₀, τᵢ), but Rᵢ is linear along rays from the origin. "
            "The proposition is true all the same. "
            "Take the best allocations for two values of τ₀, and average them. By concavity, each "
            "user gets at least the average of its two rates. Some user gets more, because its "
            "ratio τᵢ/τ₀ differs between the two allocations. That user can give a little time to "
            "all the others, which lifts the lowest rate strictly above the average.",
        ),
    )


@claim(
    "lemma2",
    "Lemma 2: the iteration for each user's time converges.",
    rule="No slot can carry a rate above γτ₀/ln 2. We try target rates R̄ from 0.1 to 1.01 times "
    "that limit, for the weakest user of each draw at the optimal τ₀. The iteration runs twice: "
    "once from a slot that is too short, and once from one that is too long. A target passes if "
    "both runs end at the slot that carries R̄, to 1e-9, in every draw that we check. Near that "
    "slot, each step must also multiply the error by z/((1+z)·ln(1+z)), to 1e-4, where z is the "
    "SNR. The claim holds if all targets pass, and holds with conditions if all pass up to some "
    "target.",
)
def lemma_2(results: Measurements) -> Finding:
    """Judge up to which target rate R̄ the iteration of Lemma 2 converges.

    The rates are shares of the limit γτ₀/ln 2, which an endless slot would reach.
    """
    probes = results.require_probes()
    fixed_point_errors = _select_by_rate_share(probes, "fixed_point_error")
    factor_errors = _select_by_rate_share(probes, "factor_error")
    reaches_one_solution = fixed_point_errors <= MAX_RELATIVE_DIFFERENCE
    converges = reaches_one_solution & (factor_errors <= MAX_FACTOR_ERROR)

    shares = fixed_point_errors.columns.tolist()
    passing_shares = list(takewhile(lambda share: converges[share].all(), shares))
    later_shares = shares[len(passing_shares) :]
    first_fails_at_limit = later_shares[:1] == [1]
    max_error = fixed_point_errors[passing_shares].max().max()
    draw_diverges = (~converges[later_shares]).any(axis=1)
    diverging = share_with_interval(draw_diverges.mean(), len(probes))

    condition = None
    sentences = []
    if passing_shares:
        rates = f"R̄ ≤ {passing_shares[-1]:g}·γτ₀/ln 2"
        if first_fails_at_limit:
            rates = "R̄ < γτ₀/ln 2"
        condition = f"for {rates}"
        sentences.append(
            f"For {rates}, the iteration reaches the right slot from either side, to "
            f"{max_error:.0e}."
        )
    if later_shares:
        multiples = " or ".join(f"{share:g}" for share in later_shares)
        sentences.append(
            f"When the target rate R̄ is {multiples} times γτ₀/ln 2, "
            f"{format_share_with_interval(diverging)} of draws reach no fixed point."
        )

    errata = [_describe_lipschitz_error()]
    if first_fails_at_limit:
        errata.append("Lemma 2 holds only for R̄ < γτ₀/ln 2. No slot carries a higher rate.")
    contraction = probes["factor_at_optimum"]
    return Finding(
        grade(not later_shares, condition),
        " ".join(sentences),
        {
            "max_fixed_point_error": max_error,
            "max_factor_error": factor_errors[passing_shares].max().max(),
            "diverging": diverging,
            "max_factor_at_optimum": contraction.max(),
            "median_factor_at_optimum": contraction.median(),
        },
        errata=tuple(errata),
        misprints=("Equation (16) has τᵢ[n] on both sides. The left side should be τᵢ[n + 1].",),
        remarks=(
            "Lemma 2's iteration is slow for a weak channel. Each step multiplies the error by "
            "z/((1 + z)·ln(1 + z)), and that factor tends to 1 as the SNR z falls. For the "
            f"weakest user at the optimum, the median factor is {contraction.median():.3f}.",
        ),
    )


def _select_by_rate_share(probes: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """Select the columns named `quantity@share`, and label each with its share as a number."""
    prefix = f"{quantity}@"
    columns = [column for column in probes if column.startswith(prefix)]
    shares = [float(column.removeprefix(prefix)) for column in columns]
    return probes[columns].set_axis(shares, axis=1)


def _describe_lipschitz_error() -> str:
    """Refute a step in the proof of Lemma 2, with a point at which its map's slope exceeds 1."""
    rate = 0.5
    slot = 0.01
    slope = rate * math.log(2) / (slot * (1 + slot) * math.log1p(1 / slot) ** 2)
    return (
        "The proof of Lemma 2 says that its map f has a Lipschitz constant below 1. It has none: "
        f"with γτ₀ = 1 and R̄ = {rate}, its slope at {slot} is {slope:.2f}. The iteration converges "
        "because f is increasing and concave."
    )
