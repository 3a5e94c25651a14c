"""Constraints hold for every allocator alike, and infeasible draws never flatter one."""

import re

import numpy as np
import pytest

import wpcn

KEYS = {"distances_m": [5, 10], "p_max_dbm": 20, "realizations": 40}
GAMMA = wpcn.draw_channels(**KEYS).gamma
MINIMUM = {"rates": {"min": 0.5}}


def total(rates):
    return {"value": rates.sum(axis=1), "rates": rates, "first": rates[:, 0]}


def energy(rates, tau):
    return {"value": -100 * tau[:, 0], "rates": rates, "energy_mj": 100 * tau[:, 0]}


def run(**keys):
    return wpcn.run(**KEYS | {"objective": total, "keep_draws": True} | keys)


def test_an_infeasible_draw_is_an_outage():
    result, best = run(constraints=MINIMUM, allocators="max_sum"), wpcn.max_sum(GAMMA)
    feasible, [row] = best.rates.min(axis=1) >= 0.5, result.table.to_dict("records")
    assert 0 < row["mean_feasible"] == feasible.mean() < 1
    np.testing.assert_allclose(result.draws["value"], best.value * feasible)
    np.testing.assert_allclose(result.draws["rate_1"], best.rates[:, 0] * feasible)
    assert row["mean_first"] == pytest.approx(best.rates[feasible, 0].mean())


@pytest.mark.parametrize("bound", [1e-9, 1, -3, 1e9, 0])
def test_a_bound_is_met_to_a_millionth_of_its_size(bound):
    def objective(gamma):
        misses = np.resize([0.9, 1.1], len(gamma)) * (1e-6 * abs(bound) or 1e-12)
        return {"value": gamma[:, 0], "low": bound - misses, "high": bound + misses}

    for constraints in {"low": {"min": bound}}, {"high": {"max": bound}}:
        draws = run(objective=objective, constraints=constraints, allocators="max_sum").draws
        assert list(draws["feasible"]) == [True, False] * 20


def test_a_bound_may_differ_by_user_or_be_swept():
    rates = wpcn.max_sum(GAMMA).rates
    draws = run(constraints={"rates": {"min": [2, 0.1]}}, allocators="max_sum").draws
    assert list(draws["feasible"]) == list((rates >= [2, 0.1]).all(axis=1))
    keys = {"constraints": {"first": {"max": "most"}}, "parameters": {"most": [1, 3]}}
    shares = run(**keys, allocators="max_sum").table["mean_feasible"]
    assert list(shares) == [(rates[:, 0] <= most).mean() for most in (1, 3)]


def test_a_lower_mean_over_fewer_draws_is_shown_with_its_share(capsys):
    def brief(gamma):
        return np.tile([0.05, 0.2, 0.75], (len(gamma), 1))

    keys = {"objective": energy, "constraints": MINIMUM, "allocators": ["optimum", brief]}
    with pytest.raises(ValueError, match=r"infeasible_value.*omit"):
        run(**keys)
    result = run(**keys, infeasible_value="omit", y="energy_mj")
    best, fixed = result.table.to_dict("records")
    assert fixed["mean_energy_mj"] < best["mean_energy_mj"]
    assert fixed["mean_feasible"] < best["mean_feasible"]
    assert best["mean_feasible"] == (wpcn.max_min(GAMMA).value >= 0.5).mean()
    assert fixed["mean_shortfall"] > 0 and "the curves differ in those" in capsys.readouterr().err
    assert "Feasible" in result.plot().axes[-1].get_ylabel()


def test_means_over_the_same_draws_need_no_warning(capsys):
    result = run(constraints=MINIMUM, allocators=["optimum", "max_min"], infeasible_value="omit")
    assert len(result.plot().axes) == 1 and "warning" not in capsys.readouterr().err


def test_to_be_feasible_where_the_optimum_is_not_beats_it(capsys):
    draws = run(constraints=MINIMUM, optimum="max_sum", allocators="max_min").draws
    missed = wpcn.max_sum(GAMMA).rates.min(axis=1) < 0.5
    beaten = (missed & draws["feasible"]).sum()
    assert beaten and f"beaten in {beaten} of 40 draws" in capsys.readouterr().err
    assert list(draws["shortfall"].isna()) == list(missed)


def test_an_allocators_variable_must_keep_its_bounds():
    def chooser(gamma):
        return {"power": np.resize([0.5, 2], len(gamma))}

    keys = {"variables": {"power": {"min": 0, "max": 1}}, "allocators": [chooser, "max_sum"]}
    table = run(objective=lambda gamma, power=1: gamma[:, 0] * power, **keys).table
    assert list(table["mean_feasible"]) == [0.5, 1]


def powered(rates, power=1):
    return power * rates.sum(axis=1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"constraints": {"rate": {"min": 1}}}, "constraints.rate bounds.*Did you mean 'rates'"),
        ({"constraints": {"rates": {"min": 2, "max": 1}}}, "rates: its min is above its max"),
        ({"constraints": {"rates": {}}}, "constraints.rates: it lacks bounds"),
        ({"constraints": {"rates": {"min": "least"}}}, "rates.min: there is no 'least'"),
        ({"constraints": {"rates": {"min": [1, 2, 3]}}}, "rates.min: it has 3 for 2 users"),
        ({"constraints": MINIMUM, "objective": "max_sum"}, "constraints: .*is built in"),
        ({"infeasible_value": "omit", "objective": "max_sum"}, "infeasible_value: .*is built in"),
        ({"variables": {"power": {"min": 0, "max": 1}}}, "variables.power: total does not take"),
        ({"variables": {"power": {"min": 0}}, "objective": powered}, "power: it lacks bounds"),
        ({"variables": {"power": {"min": 0, "max": np.inf}}, "objective": powered}, "power.max"),
        ({"objective": "max_sum", "allocators": "numerical"}, "numerical: .*is built in"),
        ({"objective": lambda gamma: gamma[:, 0]}, "numerical has nothing to optimise"),
        ({"objective": lambda rates, rng: rates[:, 0]}, "objective: .* takes rng"),
        ({"objective": lambda rates: rates[:, 0] / rates.sum()}, "numerical cannot optimise it"),
        ({"objective": lambda rates, power: power}, "'power', which numerical does not choose"),
        ({"distances_m": None, "farthest_m": 9, "users": 500}, "users: .* 501 unknowns"),
        ({"allocators": {"use": "numerical", "options": {"starts": 0}}}, "options.starts"),
        (
            {"objective": lambda rates: total(rates) | {"feasible": rates[:, 0] > 0}}
            | {"constraints": MINIMUM},
            re.escape("'feasible'"),
        ),
    ],
)
def test_bad_input_names_its_key(keys, message):
    with pytest.raises(ValueError, match=message):
        run(**{"allocators": "optimum"} | keys)
