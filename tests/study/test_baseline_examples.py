"""The gallery's papers with a baseline reach optima that other methods find."""

import numpy as np
import pytest
import yaml
from running import ROOT
from scipy import optimize

import wpcn


def solved(name, function, **keys):
    """Return an example's best values in a few draws, and show `function` those draws."""
    config = ROOT / f"examples/{name}.yaml"
    study = yaml.safe_load(config.read_bytes())["studies"][name]
    draws = wpcn.run(name, config=config, realizations=4, keep_draws=True, **keys).draws
    best = draws[draws["allocator"] == study["allocators"][0]["label"]]
    assert len(best) == 4
    keys |= {"allocators": [function], "baseline": None, "y": "value", "figure": None}
    wpcn.run(name, config=config, realizations=4, **keys)
    return best["value"].to_numpy()


def even_split(gamma):
    return np.full((len(gamma), gamma.shape[1] + 1), 1 / (gamma.shape[1] + 1))


def max_min_rate(gamma):
    """Find the max-min rate from the least frame that gives every user a rate of 1."""

    def frame(log_tau0):
        def slot(energy):
            def shortfall(time):
                return time * np.log1p(energy / time) - np.log(2)

            return optimize.brentq(shortfall, 1e-9, 1e15)

        return np.exp(log_tau0) + sum(map(slot, gamma * np.exp(log_tau0)))

    least = np.log(np.log(2) / gamma.min()) + 1e-9
    options = {"xatol": 1e-9}
    return 1 / optimize.minimize_scalar(frame, bounds=(least, least + 30), options=options).fun


def test_the_best_phases_are_the_best_of_many_searches_by_scipy():
    calls = []

    def spy(gamma, paths):
        calls.append((gamma.copy(), paths.copy()))
        return {"tau": even_split(gamma), "phases": np.zeros((len(gamma), paths.shape[2]))}

    def weakness(phases, gamma, paths):
        return -np.log(gamma @ np.abs(1 + paths @ np.exp(1j * phases)) ** 4)

    values = solved("best_phases", spy, parameters={"elements": 8})
    starts = np.random.default_rng(0).uniform(0, 2 * np.pi, (20, 8))
    for value, *draw in zip(values, *max(calls, key=lambda call: len(call[0])), strict=True):
        least = min(optimize.minimize(weakness, start, tuple(draw)).fun for start in starts)
        # The best sum is that of one user with the sum of all γ.
        assert value == pytest.approx(max_min_rate(np.exp([-least])), rel=1e-6)


def test_the_drone_hovers_where_a_simplex_search_does():
    calls = []

    def spy(gamma, ground_m):
        calls.append((gamma.copy(), ground_m.copy()))
        return {"tau": even_split(gamma), "spot": np.full((len(gamma), 2), 0.5)}

    def loss(spot_m, gamma, ground_m):
        return -max_min_rate(gamma * (25 / (25 + ((ground_m - spot_m) ** 2).sum(axis=1))) ** 2)

    values = solved("drone", spy, parameters={"side_m": 40})
    for value, *draw in zip(values, *max(calls, key=lambda call: len(call[0])), strict=True):
        peak = optimize.minimize(loss, [20, 20], tuple(draw), method="Nelder-Mead", tol=1e-8)
        assert value == pytest.approx(-peak.fun, rel=1e-6)


def test_cooperation_reaches_the_optimum_of_a_conic_solver():
    cp = pytest.importorskip("cvxpy")
    calls = []

    def spy(gamma, uplink, between):
        calls.append((gamma.copy(), between / uplink[:, 0]))
        return even_split(gamma)

    def rate(time, energy):
        return -cp.rel_entr(time, time + energy) / np.log(2)

    values = solved("cooperation", spy, p_max_dbm=40)
    draws = zip(values, *max(calls, key=lambda call: len(call[0])), strict=True)
    for value, (far, near), advantage in draws:
        time = cp.Variable(4, nonneg=True)  # charging, the far user, relaying, the near user
        spent = cp.Variable(nonneg=True)
        limits = [
            rate(time[1], far * time[0]) + rate(time[2], near * spent),
            rate(time[1], far * max(advantage, 1) * time[0]),
            rate(time[3], near * (time[0] - spent)),
        ]
        problem = cp.Problem(cp.Maximize(cp.minimum(*limits)), [cp.sum(time) == 1])
        assert value == pytest.approx(problem.solve(solver="CLARABEL"), rel=1e-5)
