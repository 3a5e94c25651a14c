"""The names that wpcn uses itself, with their roles."""

import re
from collections.abc import Collection
from functools import cache

LOSSES = ("relative_loss", "shortfall", "normalized_value")
# Its mean tells which draws were feasible, and not only how many.
FEASIBLE_DRAWS = "feasible@draws"
KEY = "a key of a study"
INPUT = "an input of your functions"
METRIC = "a metric, or a column of the draws"
COLUMN = "a column of the tables"

# Each pattern of names, with its roles. The keys are in the schema.
NAMES = {
    "gamma|harvested_w": {INPUT},
    "rng|downlink|uplink": {INPUT, COLUMN},
    "tau|rates": {INPUT, METRIC},
    "shortfall|normalized_value|optimum(_below_accuracy|_is_zero|_unfinished)?|beats_optimum"
    r"|operations|updates|time_s|spread|jain|within_tolerance|misses_accuracy"
    r"|(tau|rate)_[\d.e+-]+|(outage|region_\d|feasible|numerical|history)@.*": {METRIC},
    "allocator|realization|value|gap|converged|covariance|(min|sum)_rate|(relative|joint)_loss"
    r"|(tau|rate|weight|harvest_efficiency)_\d+|distance_(\d+|min|max)_m"
    r"|gamma_\d+_db": {METRIC, COLUMN},
    "point|metric|id|count|mean|squares|min|max|bins|counts|ci95|median|user|slot|rate"
    "|probability|outage|entry|setting|papers_setting|boundary_weight|share_converged"
    "|loss_objective|(median|outage)_(low|high)|(work|time)_ratio.*|(mean|median)_"
    r"(\w*(rate|loss)|time_s|value|share|jain|spread|optimum|operations|updates).*": {COLUMN},
}
# Keys whose names users' studies had taken first, for parameters and for what functions return.
FREE_KEYS = {"y", "optional_allocators", "constraints", "variables", "infeasible_value"}


@cache
def roles(name: str) -> frozenset[str]:
    found = (own for pattern, own in NAMES.items() if re.fullmatch(pattern, name))
    return frozenset().union(*found)


def clash(name: str, refused: Collection[str]) -> str | None:
    """The first of these roles that the name has."""
    if KEY in refused and name not in FREE_KEYS:
        from wpcn.config.schema import Study  # slow to load, and most jobs never ask

        if name in Study.model_fields:
            return KEY
    return next((role for role in refused if role in roles(name)), None)
