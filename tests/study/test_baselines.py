"""Schemes that hold a part of the decision, and each curve's improvement over a baseline."""

import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from running import OFF, Project
from scipy import stats

import wpcn
from wpcn.config.figure import KINDS

KEYS = {"distances_m": [4, 7], "p_max_dbm": 20, "realizations": 30}
GAMMA = wpcn.draw_channels(**KEYS).gamma
POWER = {"power": {"min": 0, "max": 1}}


def total(rates, scale=1):
    return {"value": scale * rates.sum(axis=1), "rates": rates}


def powered(gamma, tau, power):
    rates = tau[:, 1:] * np.log2(1 + gamma * (power * tau[:, 0])[:, None] / tau[:, 1:])
    return {"value": rates.sum(axis=1), "rates": rates}


def random_power(gamma, rng):
    return {"power": rng.uniform(0.1, 1, len(gamma))}


def holding(fixed, label="Held"):
    return {"use": "optimum", "label": label, "options": {"fixed": fixed}}


def run(**keys):
    return wpcn.run(**KEYS | {"objective": total, "keep_draws": True} | keys)


def test_what_is_fixed_is_held_and_the_rest_is_the_best_in_any_chunk():
    keys = {"objective": powered, "variables": POWER, "allocators": holding(random_power)}
    draws = run(**keys).draws
    best = wpcn.max_sum(GAMMA * draws[["power"]].to_numpy()).value
    assert draws["power"].nunique() == 30 and draws["converged"].all()
    np.testing.assert_allclose(draws["value"], best, rtol=1e-8)
    loss = 1 - best / wpcn.max_sum(GAMMA).value
    np.testing.assert_allclose(draws["relative_loss"], loss, atol=1e-7)
    pd.testing.assert_frame_equal(draws, run(**keys, chunk_size=7).draws, check_exact=True)


def test_one_of_our_allocators_holds_the_times_under_constraints():
    def objective(gamma, tau, power):
        return powered(gamma, tau, power) | {"value": 2 - power}

    keys = {"objective": objective, "variables": POWER, "constraints": {"rates": {"min": 0.3}}}
    draws = run(**keys, allocators=holding("equal_time")).draws
    needed = (2**0.9 - 1) / GAMMA.min(axis=1)
    np.testing.assert_allclose(draws.filter(like="tau_"), 1 / 3, rtol=1e-14)
    assert list(draws["feasible"]) == list(needed <= 1) and draws["converged"].all()
    np.testing.assert_allclose(draws["power"][needed <= 1], needed[needed <= 1], rtol=1e-7)


def test_a_scheme_that_holds_everything_is_that_allocator():
    draws = run(allocators=[holding("max_min"), "max_min"]).draws
    assert list(draws["value"][:30]) == list(draws["value"][30:])


@pytest.mark.parametrize("infeasible_value", [0, "omit"])
@pytest.mark.parametrize("chunk_size", [None, 7])
def test_the_improvement_is_that_of_paired_draws(infeasible_value, chunk_size):
    allocators = [
        "max_sum",
        {"use": "max_min", "label": "Few", "realizations": 11},
        {"use": "equal_time", "label": "Base", "settings": {"noise_dbm": -103}},
    ]
    result = run(
        allocators=allocators,
        baseline="Base",
        constraints={"rates": {"min": 0.3}},
        infeasible_value=infeasible_value,
        p_max_dbm=[20, 25],
        chunk_size=chunk_size,
    )
    values = result.draws.pivot(index=["p_max_dbm", "realization"], columns="allocator")["value"]
    for row in result.table.to_dict("records"):
        there = values.loc[row["p_max_dbm"]]
        differences = (there[row["allocator"]] - there["Base"]).dropna()
        reach = stats.t.ppf(0.975, len(differences) - 1) * differences.sem()
        relative = differences.mean() / there["Base"][differences.index].mean()
        columns = "mean_improvement", "mean_improvement_ci95", "relative_improvement"
        assert [row[name] for name in columns] == pytest.approx(
            [differences.mean(), reach, relative]
        )


def test_curves_that_leave_out_other_draws_of_the_improvement_get_a_warning(capsys):
    keys = {"constraints": {"rates": {"min": 0.5}}, "infeasible_value": "omit", "y": "improvement"}
    run(**keys, allocators=["max_min", "max_sum"], baseline="max_sum")
    assert "differ in those" not in capsys.readouterr().err  # max_min is feasible wherever it is
    result = run(**keys, allocators=["max_min", "max_sum"], baseline="max_min")
    assert "differ in those" in capsys.readouterr().err and len(result.plot().axes) == 2


def test_the_relative_improvement_is_over_the_size_of_a_mean_that_is_not_0():
    def relative(scale):
        base = {"use": "max_sum", "label": "Base", "settings": {"parameters": {"scale": scale}}}
        result = run(allocators=["max_sum", base], baseline="Base", y="relative_improvement")
        result.plot().draw_without_rendering()
        return result.table["relative_improvement"][0]

    assert relative(-1) == pytest.approx(2) and np.isnan(relative(0))


@pytest.mark.parametrize("plot", sorted(KINDS.keys() - {"convergence"}))
def test_every_kind_of_plot_has_the_columns(plot):
    keys = {"allocators": ["exact", "equal_time"], "baseline": "equal_time", "plot": plot}
    table = wpcn.run(**KEYS, **keys, timed_realizations=2).table
    gain = wpcn.max_min(GAMMA).value - wpcn.evaluate(GAMMA, [1 / 3] * 3).value
    np.testing.assert_allclose(table.query("allocator == 'exact'")["mean_improvement"], gain.mean())


def test_memory_does_not_grow_with_the_draws():
    loud = {"use": "exact", "label": "Loud", "settings": {"p_max_dbm": 30}}
    peaks = []
    for count in 10, 600_000, 3_000_000:
        tracemalloc.start()
        wpcn.run(**KEYS | {"realizations": count}, allocators=["exact", loud], baseline="Loud")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


def named_alike(rates, baseline):
    return {"value": rates[:, 0], "improvement": rates[:, 1] * baseline}


def test_without_a_baseline_those_names_are_still_the_users():
    table = run(objective=named_alike, parameters={"baseline": 2}, y="improvement").table
    assert table["mean_improvement"][0] == pytest.approx(2 * wpcn.max_min(GAMMA).value.mean())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"allocators": ["exact", "max_sum"], "baseline": "x"}, "Choose from 'exact', 'max_sum'"),
        (
            {"objective": "max_min", "allocators": ["exact", "max_sum"], "baseline": "exact"},
            "cannot be subtracted. Give `objective` a function",
        ),
        ({"y": "improvement"}, "Name a curve under the key baseline"),
        (
            {"objective": named_alike, "parameters": {"baseline": 2}, "baseline": "exact"},
            "has a metric or a variable of that name",
        ),
        ({"objective": powered, "variables": POWER, "allocators": random_power}, "`fixed`"),
        ({"objective": powered, "variables": POWER, "allocators": "max_sum"}, "`fixed`"),
        ({"allocators": holding(random_power)}, "takes none of power"),
        ({"objective": "max_sum", "allocators": holding("equal_time")}, "options.fixed: it is for"),
        (
            {"optimum": holding("equal_time") | {"use": "numerical"}},
            "makes a scheme, and no optimum",
        ),
    ],
)
def test_bad_input_gets_its_cure(keys, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        run(**keys)


MINE = """
def value(rates, share, cost):
    return share * rates.sum(axis=1) - cost * share**2

def guess(gamma, rng):
    return {"share": rng.random(len(gamma))}
"""


@pytest.mark.slow
def test_the_workflow_gives_the_same_and_a_new_baseline_solves_nothing_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    free = {"use": "optimum", "label": "Free", "settings": {"parameters": {"cost": 0}}}
    study = KEYS | {"objective": "mine.py:value", "parameters": {"cost": 4}, "baseline": "Held"}
    study |= {"variables": {"share": {"min": 0, "max": 1}}, "y": ["value", "improvement"]}
    study["allocators"] = ["optimum", holding("mine.py:guess"), free]
    project = Project(tmp_path, {"chunk_size": 17, "studies": OFF | {"mine": study}})
    project.run("figures/mine.csv")
    pd.testing.assert_frame_equal(project.table("mine"), wpcn.run(**study).table, rtol=1e-12)

    project.config["studies"]["mine"]["baseline"] = "Free"
    assert project.pending("figures/mine.csv") == {"aggregate": 1, "plot": 1}


@pytest.mark.parametrize("name", ["mean_improvement", "relative_improvement"])
def test_a_swept_parameter_cannot_take_a_column_of_the_improvement(name):
    with pytest.raises(ValueError, match=f"parameters.{name}: .* overwrite our column"):
        wpcn.run(distances_m=[5], baseline="exact", parameters={name: [1, 2]})
