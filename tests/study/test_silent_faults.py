"""Ordinary functions get the right number, a warning with the cure, or a refusal."""

import functools
import sys

import draws
import joblib
import numpy as np
import pytest

import wpcn

KEYS = {"distances_m": [4, 6], "p_max_dbm": 20, "realizations": 50}
RATES = draws.rates(wpcn.draw_channels(**KEYS).gamma, np.full((50, 3), 1 / 3))


def run(**keys):
    return wpcn.run(**KEYS | {"allocators": "equal_time"} | keys, keep_draws=True)


def total(rates):
    return rates.sum(axis=1)


def scaled(share, rates):
    return share * total(rates)


def even(gamma):
    return np.full((len(gamma), 3), 1 / 3)


def test_an_objective_may_fill_the_same_array_again():
    kept = np.empty(1000)
    reused = run(objective=lambda rates, rng: rates.sum(axis=1, out=kept), realizations=3000)
    assert reused.draws["value"].equals(run(objective=total, realizations=3000).draws["value"])


@pytest.mark.parametrize(
    "objective",
    [
        lambda rates, /: total(rates),
        lambda share=1, rates=None, /: scaled(share, rates),
        functools.update_wrapper(functools.partial(scaled, share=1), scaled),
        functools.update_wrapper(functools.partial(scaled, 1), scaled),
        lambda rates: total(rates.astype(np.float32)),
        lambda rates: total(rates).reshape(50),  # it fails on the few rows that we score again
    ],
)
def test_these_give_the_plain_sum_without_a_word(objective, capsys):
    np.testing.assert_allclose(run(objective=objective).draws["value"], total(RATES), rtol=1e-6)
    assert "Note" not in capsys.readouterr().err


def test_what_is_masked_is_nan():
    def good(rates):
        return {"value": total(rates), "good": np.ma.masked_less(rates[:, 0], 1)}

    mean = run(objective=good).table["mean_good"][0]
    assert mean == pytest.approx(RATES[RATES[:, 0] >= 1, 0].mean())


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        (
            {"objective": lambda gamma, rates: gamma * total(rates), "parameters": {"gamma": 0.9}},
            "parameters.gamma hides our input",
        ),
        (
            {"allocators": lambda g, harvested_w: even(g), "parameters": {"harvested_w": 1}},
            "parameters.harvested_w hides our input",
        ),
        (
            {"objective": lambda rates, users=10: total(rates) / users},
            "keeps its default users=10, and does not get the study's 2.",
        ),
        ({"allocators": lambda gamma, fading="none": even(gamma)}, "the study's 'rayleigh'"),
        (
            {"allocators": lambda g, harvest_efficiency: even(g), "harvest_efficiencies": [1, 1]},
            "gets harvest_efficiency = 0.5, which the study does not use",
        ),
        (
            {"objective": lambda rates, n: total(rates), "parameters": {"n": "1:1:3"}},
            "parameters.n is the text '1:1:3'",
        ),
        (
            {"objective": "offloading", "allocators": lambda g: {"mode": g < 0, "tau": even(g)}},
            "returned 'mode', which nothing takes. Did you mean 'modes'?",
        ),
        (
            {
                "objective": lambda rates, power=1: power * total(rates),
                "allocators": lambda g: {"Power": g[:, 0], "tau": even(g)},
            },
            "Did you mean 'power'?",
        ),
        ({"objective": lambda rates: total(rates / rates.sum())}, "without `axis=1`"),
        ({"objective": lambda rates: total(rates).cumsum()}, "depend on the chunk size"),
        ({"objective": lambda rates, rng: total(rates / rates.sum())}, None),
        ({"allocators": lambda gamma, users=2, uplink=None, x=3: even(gamma)}, None),
        ({"allocators": {"use": lambda g, seed=1: even(g), "options": {"seed": 2}}}, None),
        ({"allocators": lambda g: {"tau": even(g), "steps": g[:, 0]}}, None),
    ],
)
def test_warnings(keys, warning, capsys):
    run(**keys)
    said = capsys.readouterr().err
    assert warning in said and "Note: warning: " in said if warning else "Note" not in said


def test_an_allocator_is_called_once_for_each_draw():
    seen = []
    run(objective=total, allocators=lambda gamma: seen.append(len(gamma)) or even(gamma))
    assert seen == [50]


def test_with_no_allocator_named_a_note_says_what_exact_does(capsys):
    wpcn.run(**KEYS, objective=total)
    assert "exact maximises the lowest rate" in capsys.readouterr().err


def with_delay(rates, **_):
    return {"value": total(rates), "delay": rates[:, 0]}


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({"objective": total, "optimum": "max_sum"}, "shortfall"),
        ({"objective": "offloading"}, "modes_1"),
        ({"objective": with_delay}, "mean_delay"),
        ({}, "boolean"),
    ],
)
def test_a_swept_name_is_refused_where_it_would_overwrite_a_column(keys, name):
    assert len(run(**keys, parameters={name: 1}).draws) == 50
    with pytest.raises(ValueError, match=f"parameters.{name}: its values would overwrite"):
        run(**keys, parameters={name: [1, 2]})


def test_a_penalty_that_would_overflow_is_refused():
    with pytest.raises(ValueError, match=r"returned -1.797\d+e\+308 as 'value'"):
        run(objective=lambda rates: np.where(rates[:, 0] > 1, 1, -np.finfo(float).max))


def picky(gamma, p_max_dbm):
    if p_max_dbm == 10 and np.isclose(gamma, wpcn.draw_channels(**KEYS).gamma[7] / 10).all():
        raise RuntimeError("no solution")
    return np.ones(3) / 3


@pytest.mark.parametrize(
    ("keys", "where"),
    [
        ({"allocators": {"use": picky, "per_instance": True}}, "in realization 7.\n  That was at"),
        ({"objective": lambda rates, p_max_dbm: total(rates) * (1 / int(p_max_dbm - 10))}, "at"),
        ({"antennas": 2, "beamforming": lambda a, p_max_dbm: a[:, 0] * 0 + 10 / p_max_dbm}, "at"),
    ],
)
def test_a_failure_names_its_point_and_its_draw(keys, where):
    with pytest.raises(ValueError, match=rf"That was {where} p_max_dbm = 10\.$"):
        run(**keys, p_max_dbm=[40, 10])


def test_a_failure_of_the_channels_names_its_point():
    def drawn(realizations, height_m):
        return np.ones((realizations, 2)) * (1 / (height_m - 2))

    with pytest.raises(ValueError, match="That was at users = 2, height_m = 2"):
        wpcn.run(
            channels={"use": drawn, "quantity": "gamma"}, users=2, parameters={"height_m": [2, 3]}
        )


def test_only_an_allocator_that_reports_convergence_has_a_share():
    def reporting(gamma):
        return {"tau": even(gamma), "converged": np.arange(len(gamma)) >= 10}

    result = run(allocators=[even, reporting, "exact"], y="converged")
    np.testing.assert_array_equal(result.table["mean_converged"], [np.nan, 0.8, 1])
    assert result.table[["mean_converged_low", "mean_converged_high"]].iloc[0].isna().all()
    assert result.table["mean_converged_low"][2] > 0.9 and result.plot()
    assert result.draws["converged"].dtype == bool and (~result.draws["converged"]).sum() == 10
    with pytest.raises(ValueError, match="Return true or false for each"):
        run(allocators=lambda gamma: {"tau": even(gamma), "converged": gamma[:, 0]})


def test_the_order_of_the_objectives_changes_nothing():
    first, second = (
        wpcn.run(**KEYS, objective=order).table.set_index("objective")["mean_value"].to_dict()
        for order in (["max_sum", "offloading"], ["offloading", "max_sum"])
    )
    assert first == second


def test_beams_that_settings_compare_are_measured_as_swept_ones_are():
    isotropic = {"use": "max_sum", "label": "Even", "settings": {"beamforming": "isotropic"}}
    keys = {"antennas": 4, "plot": "loss"}
    swept = run(**keys, allocators="max_sum", beamforming=["optimal", "isotropic"]).table
    schemes = run(**keys, allocators=["max_sum", isotropic]).table
    assert list(schemes["mean_joint_loss"]) == list(swept["mean_joint_loss"])


@pytest.mark.slow
@pytest.mark.parametrize("code", ["0", "joblib.Parallel(2)([joblib.delayed(abs)(1)])"])
def test_the_callers_joblib_pool_lives_on(code, tmp_path):
    file = tmp_path / "mine.py"
    file.write_text(f"import joblib\ndef go(gamma):\n  {code}\n  return [[0.3] * 3] * len(gamma)")
    with joblib.Parallel(2) as pool:
        assert pool([joblib.delayed(abs)(-1)]) == [1]
        run(allocators=f"{file}:go")
        assert pool([joblib.delayed(abs)(-2)]) == [2]


@pytest.mark.skipif(sys.version_info < (3, 14), reason="before, annotations are evaluated at once")
def test_annotations_are_not_evaluated():
    scope = {}
    exec("def objective(rates: OnlyForTypeCheckers): return rates.sum(axis=1)", scope)
    np.testing.assert_allclose(run(objective=scope["objective"]).draws["value"], total(RATES))
