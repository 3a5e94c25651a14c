"""A researcher's own problem, against plain NumPy that uses nothing of the engine."""

import re

import draws
import numpy as np
import pandas as pd
import pytest
from running import OFF, ROOT, Project
from scipy import optimize, stats

import wpcn
from wpcn.plots.tables import to_csv

KEYS = {"distances_m": [4, 6, 8], "p_max_dbm": 30, "realizations": 40}
DRAWN = wpcn.draw_channels(**KEYS)
GAMMA, HARVESTED_W = DRAWN.gamma, 0.5 * DRAWN.downlink
EQUAL = np.full((40, 4), 0.25)


def run(**keys):
    return wpcn.run(**KEYS | keys, keep_draws=True)


def column(result, allocator, name):
    return result.draws.loc[result.draws["allocator"] == allocator, name].to_numpy()


def log_sum(rates):
    return {"value": np.log(rates).sum(axis=1), "rates": rates}


def test_circuit_power():
    def by_hand(gamma, tau, harvested_w):
        snr = gamma * tau[..., :1] / tau[..., 1:] - gamma * 20e-6 / harvested_w
        return (tau[..., 1:] * np.log2(1 + np.maximum(snr, 0))).sum(axis=-1)

    keys = {"realizations": 40, "parameters": {"circuit_uw": [0, 20]}, "keep_draws": True}
    result = wpcn.run("circuit_power", config=ROOT / "examples/circuit_power.yaml", **keys)
    means = result.table.set_index(["circuit_uw", "allocator"])["mean_value"]
    naive = by_hand(GAMMA, wpcn.max_sum(GAMMA).tau, HARVESTED_W)
    assert means[20, "Circuit power ignored"] == pytest.approx(naive.mean(), rel=1e-12)
    assert means[0, "optimum"] == pytest.approx(wpcn.max_sum(GAMMA).value.mean(), rel=1e-12)
    best = column(result, "optimum", "value")[40:]
    for n in range(3):
        found = optimize.minimize(
            lambda x, n=n: -by_hand(GAMMA[n], np.exp(x) / np.exp(x).sum(), HARVESTED_W[n]),
            np.log(result.draws.query("circuit_uw == 20").filter(like="tau_").iloc[n])
            + 0.1 * np.arange(4),
            method="Nelder-Mead",
            options={"xatol": 1e-8, "fatol": 1e-12},
        )
        assert best[n] == pytest.approx(-found.fun, rel=1e-8)
    loss = column(result, "Circuit power ignored", "relative_loss")[40:]
    np.testing.assert_allclose(loss, 1 - naive / best, rtol=1e-10)


def test_minimum_rates_and_the_interval_of_a_share():
    file = ROOT / "examples/minimum_rates.py"
    keys = {"objective": f"{file}:sum_rate", "parameters": {"minimum_bps_hz": 1}}
    table = run(**keys, allocators=[f"{file}:blend", "exact"]).table
    rates = draws.rates(GAMMA, wpcn.max_min(GAMMA).tau)
    feasible, row = rates.min(axis=1) >= 1, table.set_index("allocator").loc["exact"]
    interval = stats.binomtest(feasible.sum(), 40).proportion_ci(method="wilson")
    assert 0 < row["mean_feasible"] == feasible.mean() == table["mean_feasible"][0] < 1
    assert (row["mean_feasible_low"], row["mean_feasible_high"]) == pytest.approx(interval)
    assert row["mean_value"] == pytest.approx((rates.sum(axis=1) * feasible).mean())
    assert not table.filter(regex="loss|shortfall|normalized").size


def test_proportional_fairness_has_medians_and_a_distribution_of_either_sign():
    keys = {"objective": log_sum, "optimum": "exact", "allocators": "equal_time", "p_max_dbm": 30}
    result = run(**keys, realizations=1001, plot="cdf", chunk_size=300)
    gamma = wpcn.draw_channels(**KEYS | {"realizations": 1001}).gamma
    values = np.log(draws.rates(gamma, np.full((1001, 4), 0.25))).sum(axis=1)
    best = np.log(draws.rates(gamma, wpcn.max_min(gamma).tau)).sum(axis=1)
    table = result.table[1:]
    assert values.min() < 0 < values.max() and table["value"].is_monotonic_increasing
    below = (values[:, None] < table["value"].to_numpy() + 1e-12).mean(axis=0)
    np.testing.assert_allclose(table["probability"], below)
    assert result.plot().axes[0].get_xlim()[0] < values.min()
    losses = run(**keys, realizations=1001, plot="loss").table
    median = np.median((best - values) / np.abs(best))
    assert median < 0 and losses["median_relative_loss"][0] == pytest.approx(median, rel=0.003)


def test_energy_efficiency_with_a_power_in_the_decision():
    def efficiency(gamma, tau, p_max_dbm, power=1.0):
        rates = draws.rates(gamma * np.reshape(power, (-1, 1)), tau)
        return rates.sum(axis=1) / (tau[:, 0] * power * 10 ** (p_max_dbm / 10 - 3))

    def quiet(gamma):
        return {"tau": [0.25] * 4, "power": 0.5, "on": gamma > 1e3, "phases": [1j, 1]}

    own = {"use": quiet, "per_instance": True}
    result = run(objective=efficiency, allocators=["equal_time", own], p_max_dbm=20)
    expected = draws.rates(GAMMA / 20, EQUAL).sum(axis=1) / (0.25 * 0.5 * 0.1)
    np.testing.assert_allclose(column(result, "quiet", "value"), expected)
    np.testing.assert_array_equal(column(result, "quiet", "on_2"), GAMMA[:, 1] > 1e4)
    assert np.isnan(column(result, "equal_time", "power")).all()
    assert not {"phases", "rate_1", "relative_loss", "gap"} & set(result.draws)


def noma(gamma, tau_0):
    return (1 - tau_0) * np.log2(1 + gamma.sum(axis=1) * tau_0 / (1 - tau_0))


def halves(gamma):
    return {"tau_0": np.full(len(gamma), 0.5)}


def test_noma_has_no_slots_and_reaches_the_papers_sum():
    def best(gamma):
        return {"tau_0": wpcn.max_sum(gamma).tau[:, 0]}

    result = run(objective=noma, optimum=best, allocators=["optimum", halves])
    optimum = wpcn.max_sum(GAMMA).value
    np.testing.assert_allclose(column(result, "optimum", "value"), optimum)
    shortfall = optimum - np.log2(1 + GAMMA.sum(axis=1)) / 2
    np.testing.assert_allclose(column(result, "halves", "shortfall"), shortfall)
    assert set(column(result, "halves", "tau_0")) == {0.5}
    timed = run(objective=noma, allocators=halves, plot="time").table
    assert timed["mean_time_s"][0] > 0 and not timed.filter(like="loss").size


def test_the_optimum_follows_any_objective_and_exact_gets_a_note(capsys):
    result = run(objective=["max_min", "max_sum"], allocators=["optimum", "exact"])
    expected = np.r_[wpcn.max_min(GAMMA).value, wpcn.max_sum(GAMMA).value]
    np.testing.assert_array_equal(column(result, "optimum", "value"), expected)
    assert "list optimum" in capsys.readouterr().err
    run(objective="max_sum")
    assert capsys.readouterr().err.count("list optimum") == 1
    figure = run(allocators="optimum", figure={"curves": {"optimum": {"color": "red"}}}).plot()
    assert figure.axes[0].lines[0].get_color() == "red"


def test_an_optimum_of_the_users_is_not_certified_and_may_be_beaten(capsys):
    result = run(objective=lambda rates: rates.sum(axis=1), optimum="exact", allocators="max_sum")
    notes = capsys.readouterr().err
    assert (
        "warning: the optimum was beaten in 40 of 40 draws" in notes and "cannot certify" in notes
    )
    assert result.table["mean_normalized_value"][0] > 1


def test_a_nan_in_a_metric_is_left_out_and_counted_and_its_name_stays_text(capsys):
    def delay(rates):
        delay_s = np.where(np.arange(len(rates)) % 4, 1 / rates[:, 0], np.nan)
        return {"value": -rates[:, 0], "=$MSE_{$_s": delay_s, "never": delay_s * np.nan}

    result = run(objective=delay, allocators="equal_time", y=["=$MSE_{$_s", "value"])
    kept = 1 / draws.rates(GAMMA, EQUAL)[np.arange(40) % 4 > 0, 0]
    assert result.table["mean_=$MSE_{$_s"][0] == pytest.approx(kept.mean())
    assert "is NaN in 10 of 40 draws" in capsys.readouterr().err and ",=" not in to_csv(
        result.table
    )
    figure = result.plot()
    figure.draw_without_rendering()
    assert figure.axes[0].get_ylabel() == r"=\$MSE {\$ (s)" and figure.axes[1].get_ylim()[0] < -1


def test_the_objectives_random_numbers_are_the_same_for_every_curve_and_chunk():
    def noisy(rng, gamma):
        return rng.random(len(gamma)) + rng.random(len(gamma))

    allocators = ["exact", {"use": "max_sum", "realizations": 7}]
    whole, parts = (run(objective=noisy, allocators=allocators, chunk_size=n) for n in (40, 3))
    pd.testing.assert_frame_equal(whole.draws, parts.draws)
    assert list(column(whole, "max_sum", "value")) == list(column(whole, "exact", "value")[:7])


def test_an_objective_that_is_called_in_parts_scores_every_draw_in_its_place():
    keys, sizes = KEYS | {"realizations": 12_345}, []

    def first_user(gamma):
        sizes.append(len(gamma))
        return gamma[:, 0]

    values = run(**keys, objective=first_user, allocators="equal_time").draws["value"]
    np.testing.assert_array_equal(values, wpcn.draw_channels(**keys).gamma[:, 0])
    assert len(sizes) > 1


def test_each_function_gets_its_own_copies():
    def spoiling(gamma, tau, rates, weights):
        value = rates @ weights + gamma[:, 0] * tau[:, 0]
        for array in gamma, tau, rates, weights:
            array[:] = 0
        return value

    result = run(objective=spoiling, allocators=["exact", "equal_time"], weights=[1, 2, 3])
    expected = draws.rates(GAMMA, EQUAL) @ [1, 2, 3] + GAMMA[:, 0] / 4
    np.testing.assert_allclose(column(result, "equal_time", "value"), expected)
    np.testing.assert_allclose(column(result, "equal_time", "tau_0"), 0.25)


def test_a_channel_function_sees_the_studys_keys(capsys):
    def gamma(realizations, weights, p_max_dbm=30):
        return np.tile(p_max_dbm * weights, (realizations, 1))

    keys = {"users": 2, "realizations": 2, "p_max_dbm": [10, 20], "weights": [1, 2]}
    table = wpcn.run(channels={"use": gamma, "quantity": "gamma"}, **keys).table
    expected = wpcn.max_min([[10, 20], [20, 40]], [1, 2]).rates.min(axis=1)
    np.testing.assert_allclose(table["mean_min_rate"], expected)
    note = "Note: gamma gets the study's p_max_dbm, and not its own default.\n"
    assert capsys.readouterr().err == note
    with pytest.raises(ValueError, match="p_max_dbm: it has no effect where γ itself is given"):
        wpcn.run(channels={"use": lambda: 0, "quantity": "gamma"}, **keys)


def test_draws_with_an_optimum_of_0_are_left_out_of_the_loss(capsys):
    def blocked(realizations, every):
        gamma = np.tile([30.0, 2.0], (realizations, 1))
        gamma[1::every, 1] = 0
        return gamma

    keys = {"channels": {"use": blocked, "quantity": "gamma"}, "users": 2, "plot": "loss"}
    table = wpcn.run(**keys, parameters={"every": [1, 2]}, allocators="equal_time").table
    loss = wpcn.evaluate([30.0, 2.0], [1 / 3] * 3).loss
    np.testing.assert_allclose(table[["mean_relative_loss", "median_relative_loss"]], loss)
    assert "The optimum is 0 in 1,499 of 2,000 draws" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["y", "optimum", "harvested_w", "shortfall", "settings", "tau"])
def test_a_parameter_may_have_one_of_the_newer_names(name):
    allocate = eval(f"lambda gamma, {name}: [[{name}, 0.1, 0.1, 0.1]] * len(gamma)")
    result = run(parameters={name: [0.2, 0.4]}, allocators=allocate, x=name)
    assert result.draws["tau_0"].equals(result.draws[name]) and result.plot()


def returning(**arrays):
    return lambda gamma: {name: np.resize(each, len(gamma)) for name, each in arrays.items()}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"objective": returning(value=[1, 1, np.nan])}, "nan as 'value' for realization 2"),
        ({"objective": returning(value=-np.inf)}, "<lambda>, scoring exact, returned -inf"),
        ({"objective": returning(value=1, delay=np.inf)}, "inf as 'delay' for realization 0"),
        ({"objective": lambda rates: rates}, "shape (40, 3) of float64 as 'value'"),
        ({"objective": returning(value=1, rates=1)}, "Return real numbers of shape (40, 3)"),
        ({"objective": returning(rate=1)}, "a dictionary without 'value'"),
        ({"objective": returning(value=1, gap=1)}, "returned 'gap', which is also the name"),
        ({"objective": returning(value=1, users=1)}, "returned 'users', which"),
        ({"objective": returning(value=1, a=1, a_low=1)}, "returned 'a_low', which"),
        ({"objective": returning(value=1, a=1), "parameters": {"a": 1}}, "returned 'a', which"),
        ({"objective": noma}, "noma, scoring exact, asks for 'tau_0', which that allocator does"),
        ({"objective": log_sum, "allocators": halves}, "asks for 'rates', which need its 'tau'"),
        ({"objective": noma, "allocators": returning(rates=1)}, "<lambda> returned 'rates', which"),
        ({"objective": noma, "allocators": lambda g: {"tau_0": 1}}, "a row for each realization"),
        ({"allocators": halves}, "halves returned no 'tau', which max_min scores"),
        ({"optimum": halves}, "optimum: this key is for your own objective"),
        ({"objective": noma, "allocators": "optimum"}, "numerical has nothing to optimise"),
        ({"objective": noma, "plot": "loss"}, "plot: loss needs an optimum"),
        ({"objective": noma, "y": "shortfall"}, "y: shortfall needs an optimum"),
        ({"objective": noma, "antennas": 2}, "no optimal beam for the objective noma"),
        ({"objective": noma, "allocators": halves, "plot": "fairness"}, "needs the users' rates"),
        ({"objective": noma, "allocators": halves, "plot": "time_shares"}, "halves returns none"),
        (
            {"objective": log_sum, "y": "sum_rates"},
            "no metric 'sum_rates'. Did you mean 'sum_rate'?",
        ),
        ({"objective": "max_mim"}, "Did you mean 'max_min'?"),
    ],
)
def test_bad_input_gets_one_message(keys, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        run(**keys)


MINE = """
import numpy as np
def draw(rng, realizations, users, noise_dbm):
    return rng.exponential(size=(realizations, users)) * 10 ** (noise_dbm / 20)
def allocate(gamma):
    return {"tau": np.full((len(gamma), 3), 0.3), "strong": gamma > 1}
"""
GOAL = "def score(rates):\n    return {'value': -rates[:, 0], 'ok': rates[:, 0] > 0.1}\n"


@pytest.mark.slow
def test_the_workflow_gives_the_same_and_follows_an_edit_to_the_objective(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "goal.py").write_text(GOAL)
    study = {"channels": {"use": "mine.py:draw", "quantity": "gain"}, "users": 2, "y": "ok"}
    study |= {"objective": "goal.py:score", "optimum": "max_sum", "realizations": 30}
    study |= {"allocators": ["optimum", "mine.py:allocate"], "p_max_dbm": [0, 10]}
    project = Project(tmp_path, {"studies": OFF | {"mine": study}})
    study, target = project.config["studies"]["mine"], ("--", "figures/mine.pdf")
    assert "cannot certify" in project.run()
    assert "cannot certify" in (tmp_path / "results/report.html").read_text()
    ours = wpcn.run("mine", config="mine.yaml", keep_draws=True)
    pd.testing.assert_frame_equal(ours.draws, wpcn.load("mine"), check_exact=True)
    pd.testing.assert_frame_equal(ours.table, project.table("mine"), check_dtype=False)
    cached = project.files("results/**/*.parquet")
    assert len(project.files("results/channels/**/*.parquet")) == 1  # the powers share them

    study["y"] = "value"
    assert project.pending(*target) == {"plot": 1}
    study |= {"p_max_dbm": 0, "noise_dbm": [-100, -90]}
    assert project.pending(*target)["generate"] == 1
    study |= {"p_max_dbm": [0, 10], "noise_dbm": -100, "y": "okay"}
    (tmp_path / "goal.py").write_text(GOAL.replace("0.1", "0.2"))
    assert project.pending(*target) == {"allocate": 2, "aggregate": 1, "plot": 1}
    assert "no metric 'okay'. Did you mean 'ok'?" in project.run(*target, fails=True)
    assert project.files("results/**/*.parquet") == cached


def test_an_array_with_a_number_for_each_user_is_refused_as_a_metric_with_the_reason():
    def objective(rates):
        return {"value": rates.sum(axis=1), "energy": 2 * rates}

    with pytest.raises(ValueError, match=r"no metric 'energy'.*one number for each draw"):
        wpcn.run(objective=objective, allocators=["equal_time"], distances_m=[5, 10], y="energy")
