"""Uses the names that later releases gave a meaning to."""

import numpy as np


def score(rates, history, constraints, variables, infeasible_value):
    feasible = rates.min(axis=1) >= constraints
    value = np.where(feasible, rates.sum(axis=1) * variables, infeasible_value)
    return {"value": value, "feasible": feasible, "min_of": history.min(axis=1), "rates": rates}


def allocate(gamma, rng):
    tau = rng.dirichlet([5, 5, 5], len(gamma))
    return {"tau": tau, "history": np.log(gamma), "numerical": tau[:, 0]}
