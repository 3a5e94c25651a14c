"""The mean of an allocator's history."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from running import OFF, ROOT, Project
from scipy import stats

import wpcn

KEYS = {"distances_m": [4, 8], "realizations": 30, "plot": "convergence"}
SOURCE = """
import numpy as np
import wpcn

def halving(gamma):
    best = wpcn.max_min(gamma)
    steps = 1 + int(1e4 * gamma[0]) % 9
    return {"tau": best.tau, "history": best.value * np.r_[1 - 0.5 ** np.arange(1, steps), 1]}
"""
exec(SOURCE, defined := {})
halving = defined["halving"]
ONE_BY_ONE = {"use": halving, "per_instance": True, "label": "mine"}


def batched(gamma):
    answers = [halving(each) for each in gamma]
    history = pd.DataFrame([pd.Series(each["history"]) for each in answers]).to_numpy()
    return {"tau": np.array([each["tau"] for each in answers]), "history": history}


def reporting(history):
    return lambda gamma: {"tau": wpcn.max_min(gamma).tau, "history": [history] * len(gamma)}


@pytest.mark.parametrize("chunk_size", [None, 1, 7])
@pytest.mark.parametrize("entry", [ONE_BY_ONE, {"use": batched, "label": "mine"}])
def test_a_draw_that_has_stopped_keeps_its_last_value(entry, chunk_size, capsys):
    keys = {"allocators": [entry, "equal_time"], "chunk_size": chunk_size, "keep_draws": True}
    result = wpcn.run(**KEYS, **keys)
    gamma = wpcn.draw_channels(distances_m=[4, 8], realizations=30).gamma
    filled = pd.DataFrame(batched(gamma)["history"]).ffill(axis=1)
    mine, level = (result.table.query("allocator == @name") for name in ("mine", "equal_time"))
    assert list(mine["iteration"]) == list(level["iteration"]) == [*range(1, filled.shape[1] + 1)]
    np.testing.assert_allclose(mine["mean_value"], filled.mean(), rtol=1e-12)
    np.testing.assert_allclose(mine["mean_value_ci95"], stats.t.ppf(0.975, 29) * filled.sem())
    scored = result.draws.query("allocator == 'equal_time'")["value"].mean()
    np.testing.assert_allclose(level["mean_value"], scored)
    assert result.draws.filter(like="history").empty and "history" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("allocator", "cause"),
    [
        ("exact", "no allocator returns one"),
        (lambda gamma: wpcn.max_min(gamma).tau, "no allocator returns one"),
        (reporting([1, np.nan, 2]), "realization 0 has a gap"),
        (reporting([np.nan, 2]), "has a gap"),
        (reporting([1, np.inf]), "an infinity"),
        (reporting([]), "no value"),
        (reporting(1.0), "no list of real numbers"),
        (reporting([1j]), "no list of real numbers"),
        (reporting([1] * 1001), "1001 iterations"),
    ],
)
def test_a_bad_history_is_refused(allocator, cause):
    with pytest.raises(ValueError, match=cause):
        wpcn.run(**KEYS, allocators=[allocator])


def test_a_history_that_ends_elsewhere_gets_a_warning(capsys):
    table = wpcn.run(**KEYS, allocators=[reporting([7, 99])]).table
    assert list(table["mean_value"]) == [7, 99]
    assert "from the value that we score in 30 of 30 draws" in capsys.readouterr().err


def test_one_scheme_with_a_history_is_enough_and_a_sweep_gives_curves():
    scheme = ONE_BY_ONE | {"settings": {"noise_dbm": -90}}
    figure = wpcn.run(**KEYS, allocators=["exact", scheme], p_max_dbm=[0, 10]).plot()
    assert sum(line.get_gid() == "mean_value" for line in figure.axes[0].lines) == 4


def test_another_plot_takes_histories_of_any_length():
    table = wpcn.run(**KEYS | {"plot": "loss"}, allocators=[ONE_BY_ONE]).table
    assert table["mean_relative_loss"].item() < 1e-12


def test_memory_does_not_grow_with_the_draws():
    def long(gamma):
        return {"tau": np.full((len(gamma), 3), 1 / 3), "history": np.ones((len(gamma), 300))}

    peaks = []
    for count in 10, 4000, 20000:
        tracemalloc.start()
        wpcn.run(**KEYS | {"realizations": count}, allocators=[long])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_dinkelbachs_method_reaches_the_numerical_optimum():
    table = wpcn.run("dinkelbach", config=ROOT / "examples/dinkelbach.yaml", realizations=9).table
    last = table.groupby(["allocator", "p_max_dbm"])["mean_value"].last()
    np.testing.assert_allclose(last["Dinkelbach"], last["optimum"], rtol=1e-7)


@pytest.mark.slow
def test_the_workflow_gives_the_same_numbers(tmp_path):
    keys = KEYS | {"allocators": [ONE_BY_ONE | {"use": f"{tmp_path}/mine.py:halving"}, "exact"]}
    project = Project(tmp_path, {"chunk_size": 11, "studies": OFF | {"mine": keys}})
    (tmp_path / "mine.py").write_text(SOURCE)
    project.run("figures/mine.csv")
    pd.testing.assert_frame_equal(project.table("mine"), wpcn.run(**keys).table, rtol=1e-12)
