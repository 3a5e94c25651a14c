"""A metric on the horizontal axis, another metric of a finished run, and marks that tell true."""

import numpy as np
import pytest
from running import OFF, Project

import wpcn

KEYS = {"distances_m": [3, 5], "allocators": ["max_min", "max_sum"], "realizations": 50}
SWEPT = KEYS | {"p_max_dbm": [0, 10, 20], "y": "jain"}


def curves(figure):
    return [line for line in figure.axes[0].lines if line.get_gid()]


def bars(figure):
    return np.concatenate([each.get_segments() for each in figure.axes[0].collections])


def test_the_sweep_traces_each_curve_in_its_own_order():
    def peak(rates, p_max_dbm):
        return {"value": rates.sum(axis=1), "Own-Cost": rates[:, 0] + 99 * (p_max_dbm == 10)}

    result = wpcn.run(**SWEPT | {"y": "value"}, objective=peak, x="Own-Cost")
    figure, rows = result.plot(), result.table.query("allocator == 'max_min'")
    np.testing.assert_allclose(
        curves(figure)[0].get_xydata(), rows[["mean_Own-Cost", "mean_value"]]
    )
    assert {text.get_text() for text in figure.axes[0].texts} == {"0 dBm", "20 dBm"}
    reach = np.abs(bars(figure)[:, 1] - bars(figure)[:, 0]) / 2
    for along, name in enumerate(["Own-Cost", "value"]):
        drawn = np.sort(reach[:, along])[6:]
        np.testing.assert_allclose(drawn, np.sort(result.table[f"mean_{name}_ci95"]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"x": "sum_rat"}, "no metric 'sum_rat'. Did you mean"),
        ({"x": "sum_rate", "p_max_dbm": 0}, "exactly one sweep"),
        ({"x": "sum_rate", "noise_dbm": [-90, -80]}, "exactly one sweep"),
        ({"x": "sum_rate", "plot": "loss"}, "needs `plot: metrics`"),
    ],
)
def test_a_bad_x_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        wpcn.run(**SWEPT | keys)


def test_another_metric_needs_no_new_run():
    calls = []
    keys = SWEPT | {"allocators": [lambda gamma: calls.append(1) or wpcn.max_sum(gamma).tau]}
    result = wpcn.run(**keys, figure={"y_axis": {"label": "Fairness"}})
    expected = wpcn.run(**keys | {"y": "min_rate"}, x="sum_rate").plot()
    calls.clear()
    figure = result.plot(y="min_rate", x="sum_rate")
    np.testing.assert_array_equal(curves(figure)[0].get_xydata(), curves(expected)[0].get_xydata())
    assert not calls and figure.axes[0].get_ylabel() == expected.axes[0].get_ylabel()
    assert result.plot(x="sum_rate").axes[0].get_ylabel() == "Fairness"
    for bad, message in ("time_s", "not timed"), ("nothing", "no metric"), ([*"abc"], "y"):
        with pytest.raises(ValueError, match=message):
            result.plot(y=bad)


@pytest.mark.slow
def test_the_workflow_allocates_nothing_again(tmp_path):
    project = Project(tmp_path, {"studies": OFF | {"mine": SWEPT}})
    project.run("figures/mine.csv")
    project.config["studies"]["mine"] |= {"x": "sum_rate", "y": "min_rate"}
    assert project.pending("figures/mine.csv") == {"plot": 1}


def test_an_interval_that_includes_zero_runs_off_a_log_axis():
    def rare(rates):
        return {"value": rates[:, 0], "rare": 1.0 * (rates[:, 0] == rates[:, 0].max())}

    keys = SWEPT | {"y": "rare", "figure": {"y_axis": {"log": True}}}
    figure = wpcn.run(**keys, objective=rare).plot()
    assert (bars(figure)[:, 0, 1] < figure.axes[0].get_ylim()[0]).all()
    assert 1e-3 < figure.axes[0].get_ylim()[0] < 1 / 50


def test_whole_numbers_among_fractions_get_ticks_between_them():
    keys = KEYS | {"parameters": {"share": [0, 0.01, 0.5, 1]}}
    ax = wpcn.run(**keys, objective=lambda rates, share: share * rates[:, 0]).plot().axes[0]
    assert any(0 < tick < 1 for tick in ax.get_xticks())


def test_a_distribution_below_the_histograms_floor_is_refused():
    with pytest.raises(ValueError, match="smaller unit"):
        wpcn.run(**KEYS, objective=lambda rates: 1e-18 * rates[:, 0], plot="cdf")


def test_the_optimum_hides_no_curve():
    keys = SWEPT | {"allocators": ["exact", "optimum"], "noise_dbm": [-90, -80], "x": "p_max_dbm"}
    exact, _, *best = curves(wpcn.run(**keys).plot())
    assert [(line.get_fillstyle(), line.zorder < exact.zorder) for line in best] == [
        ("none", True)
    ] * 2
