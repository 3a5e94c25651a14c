"""Each kind of figure has the right numbers, and draws those of its CSV."""

import io
import re
from typing import get_args

import numpy as np
import pandas as pd
import pytest
import yaml
from matplotlib.text import Text
from plotting import aggregated, pictured, planned, stored_draws, view
from running import ROOT
from scipy import optimize, stats

import wpcn
from wpcn.config.figure import Plot
from wpcn.numerics.summary import Summary
from wpcn.plots.tables import to_csv

LINK = {"distances_m": [5, 10], "p_max_dbm": 20}
STUDY = LINK | {"realizations": 300, "allocators": ["max_sum", "equal_time"]}
KINDS = [kind for kind in get_args(Plot) if kind not in ("readings", "work_precision")]
SWEEPS = {
    "none": {},
    "words": {"fading": ["rayleigh", "none"]},
    "two": {"p_max_dbm": [10, 20], "fading": ["rayleigh", "none"]},
}

pytestmark = pytest.mark.usefixtures("module_folder")


def table_of(**keys):
    return view(aggregated(planned(STUDY | keys, chunk_size=128)))


def example(name):
    study = yaml.safe_load((ROOT / f"examples/{name}.yaml").read_bytes())["studies"][name]
    return view(aggregated(planned(study)))


@pytest.fixture(scope="module")
def equal_time_rates():
    """By the formula, on the study's draws: each slot is a third."""
    return np.log2(1 + wpcn.draw_channels(300, **LINK).gamma) / 3


def test_work_precision_has_a_row_for_each_method_setting_and_k(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "def go(gamma, share):\n"
        "    return np.c_[np.full(len(gamma), share), (1 - share) / gamma.shape[1] + 0 * gamma]\n"
    )
    mine = {"use": f"{tmp_path}/mine.py:go", "label": "Mine"}
    allocators = [mine | {"options": {"share": share}} for share in (0.5, 0.9)]
    allocators += ["fixed_point", {"use": "fixed_point", "options": {"atol": 0.1}}, "exact"]
    keys = {"distance_range_m": [5, 20], "realizations": 6}
    study = keys | {"users": [2, 3], "allocators": allocators, "plot": "work_precision"}
    table, figure = pictured(aggregated(planned(study)))
    rows = table.query("users == 3")
    assert list(rows["allocator"]) == ["Mine", "Mine", "fixed_point", "fixed_point", "exact"]
    assert list(rows["setting"]) == ["share=0.5", "share=0.9", "", "atol=0.1", ""]
    assert list(rows["papers_setting"]) == [False, False, True, False, False]
    gamma = wpcn.draw_channels(users=3, **keys).gamma
    loss = wpcn.evaluate(gamma, [0.9, *[0.1 / 3] * 3]).loss.mean()
    assert rows["mean_relative_loss"].iloc[1] == pytest.approx(loss)
    drawn = {tuple(point) for line in figure.axes[1].lines for point in line.get_xydata()}
    assert set(zip(rows["mean_relative_loss"][:4], rows["mean_time_s"], strict=False)) <= drawn
    assert len(figure.axes) == 2 and figure.axes[1].get_xscale() == "log"


def test_fairness_is_the_mean_of_jains_index(equal_time_rates):
    jain = equal_time_rates.sum(axis=1) ** 2 / (2 * (equal_time_rates**2).sum(axis=1))
    row = table_of(plot="fairness").set_index("allocator").loc["equal_time"]
    assert row["mean_jain"] == pytest.approx(jain.mean())
    assert row["mean_jain_ci95"] == pytest.approx(stats.sem(jain) * stats.t.ppf(0.975, 299))


@pytest.mark.parametrize(
    ("keys", "x", "y", "rate"),
    [
        ({"plot": "cdf"}, "min_rate", "probability", lambda rates: rates.min(axis=1)),
        ({"plot": "cdf", "objective": "max_sum"}, "sum_rate", "probability", lambda r: r.sum(1)),
        ({"plot": "cdf", "figure": {"rate": "users"}}, "rate", "probability", lambda r: r[:, 1]),
        ({"plot": "outage"}, "target_rate_bps_hz", "outage", lambda rates: rates.min(axis=1)),
    ],
)
def test_a_distribution_is_the_share_of_draws_below(keys, x, y, rate, equal_time_rates):
    rows = table_of(**keys).query("allocator == 'equal_time'")
    rows, sample = rows.query("user == 2") if "user" in rows else rows, rate(equal_time_rates)
    assert rows[x].iloc[[0, -1]].tolist() == pytest.approx([sample.min(), sample.max()])
    below = (sample[:, None] < rows[x].to_numpy()).mean(axis=0)
    assert rows[y].tolist() == pytest.approx([0, *below[1:-1], 1])
    # The lines between the points stay with the sample too.
    between = np.interp(np.sort(sample), rows[x], rows[y])
    assert np.abs(between - np.linspace(0, 1, 300)).max() < 0.015


def test_a_distribution_holds_zeros_and_a_single_value():
    values, shares = Summary.of(np.array([0, 0, 1.5, 3]), histogram=True).distribution()
    assert np.interp([1e-9, 1, 2, 4], values, shares).tolist() == [0.5, 0.5, 0.75, 1]
    values, shares = Summary.of(np.full(5, 0.7), histogram=True).distribution()
    assert values == pytest.approx([0.7, 0.7]) and shares.tolist() == [0, 1]


def test_an_allocator_that_starves_a_user_stays_in_sight(tmp_path):
    (tmp_path / "greedy.py").write_text("def go(g): return [[0.5, 0.5, 0]] * len(g)")
    keys = {"plot": "outage", "allocators": ["exact", f"{tmp_path}/greedy.py:go"]}
    [ax] = pictured(aggregated(planned(STUDY | keys)))[1].axes
    assert ax.get_xscale() == "linear" and ax.get_xlim()[0] < 0
    assert ax.lines[1].get_xydata() == pytest.approx(np.array([[0, 0], [0, 1]]))


def test_an_outage_is_counted_and_has_wilsons_interval(equal_time_rates):
    targets = [1e-12, 0.1, 1, 50]
    rows = table_of(plot="outage", target_rate_bps_hz=targets).query("allocator == 'equal_time'")
    assert rows["target_rate_bps_hz"].tolist() == targets
    for target, (_, row) in zip(targets, rows.iterrows(), strict=True):
        count = int((equal_time_rates.min(axis=1) < target).sum())
        interval = stats.binomtest(count, 300).proportion_ci(method="wilson")
        assert row["outage"] == count / 300
        assert row[["outage_low", "outage_high"]].tolist() == pytest.approx(list(interval))


def test_time_shares_are_the_mean_slots():
    plan = planned(STUDY | {"plot": "time_shares"}, chunk_size=128)
    shares = view(aggregated(plan)).pivot(index="allocator", columns="slot", values="mean_share")
    expected = stored_draws(plan).groupby("allocator")[["tau_0", "tau_1", "tau_2"]].mean()
    assert shares.to_numpy() == pytest.approx(expected.loc[shares.index].to_numpy())


def test_ju_and_zhangs_region_has_the_known_optima_and_both_ends():
    table = example("ju_zhang_region")
    rates = table.set_index("allocator")[["mean_rate_1", "mean_rate_2"]]
    assert rates.loc["max_sum"].sum() == pytest.approx(4.378224, abs=1e-6)
    assert rates.loc["exact"].tolist() == pytest.approx([1.456047] * 2, abs=1e-6)

    def alone(gamma):
        def negated(tau):
            return -tau * np.log2(1 + gamma * (1 - tau) / tau)

        return -optimize.minimize_scalar(negated, bounds=(0.01, 0.99)).fun

    boundary, weight = rates.loc["boundary"].to_numpy(), table["boundary_weight"].dropna()
    assert boundary[[0, -1]] == pytest.approx(np.diag([alone(10**2.2), alone(10)]))
    assert boundary.sum(axis=1).max() == pytest.approx(4.378224, abs=1e-6)
    assert np.interp(1.456047, *boundary[::-1].T) == pytest.approx(1.456047, abs=2e-3)
    # No point, of the boundary or of an allocator, beats the one for a weight.
    scores = np.column_stack([weight, 1 - weight]) @ rates.to_numpy().T
    assert (scores.max(axis=1) <= scores.diagonal() + 1e-9).all()


def test_users_stand_at_tenths_of_the_farthest_distance():
    row = example("ju_zhang_users").query("users == 4 and allocator == 'exact'")
    gamma = wpcn.draw_channels(1000, distances_m=[2.5, 5, 7.5, 10], p_max_dbm=20).gamma
    assert row["mean_min_rate"].item() == pytest.approx(wpcn.max_min(gamma).value.mean())


def test_users_rates_under_max_min_come_with_the_optimum():
    keys = {"plot": "user_rates", "allocators": ["equal_time"], "p_max_dbm": [10, 20]}
    table, figure = pictured(aggregated(planned(STUDY | keys)))
    optimum = wpcn.max_min(wpcn.draw_channels(300, **LINK).gamma).value.mean()
    [line] = [line for line in figure.axes[0].lines if line.get_gid() == "mean_optimum"]
    assert line.get_ydata()[-1] == table["mean_optimum"].iloc[-1] == pytest.approx(optimum)
    assert not figure.texts  # the caption says that only the lowest rate counts
    for other in {"weights": [1, 2]}, {"objective": "max_sum"}, {"figure": {"optimum": False}}:
        assert "mean_optimum" not in table_of(**keys | other)


def test_times_come_with_the_ellipsoids_updates_and_every_curve_has_bars():
    keys = {"plot": "time", "realizations": 8, "allocators": ["ellipsoid", "exact"]}
    table, figure = pictured(aggregated(planned(STUDY | keys)))
    assert table["mean_updates"].gt(0).tolist() == [True, False]
    assert len(figure.axes[0].containers) == 2


@pytest.mark.parametrize(
    ("name", "plot"), [("fig2", "time"), ("fig3", "user_rates"), ("file", "throughput")]
)
def test_the_releases_columns_keep_their_places(name, plot):
    old = pd.read_csv(ROOT / f"tests/releases/1/figures/{name}.csv").columns
    assert list(table_of(plot=plot, realizations=8))[1 : len(old)] == list(old[1:])


@pytest.mark.parametrize(
    "sweep", [*(pytest.param(s, marks=pytest.mark.slow) for s in ("none", "words")), "two"]
)
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "convergence"])
def test_the_csv_is_what_is_drawn_and_all_text_is_on_the_page(kind, sweep):
    study = STUDY | {"plot": kind, "realizations": 8} | SWEEPS[sweep]
    linear = {"y_axis": {"log": False}}  # which has a place for every value
    table, figure = pictured(aggregated(planned(study | {"figure": linear})))
    csv = pd.read_csv(io.StringIO(to_csv(table)))
    assert [*(SWEEPS[sweep] or ["users"]), "allocator"] == list(csv)[
        : len(SWEEPS[sweep] or "x") + 1
    ]

    drawn = {}
    for ax in figure.axes:
        for line in filter(lambda line: line.get_gid(), ax.lines):
            drawn.setdefault(line.get_gid(), []).extend(line.get_ydata())
        drawn.setdefault("mean_share", []).extend(bar.get_height() for bar in ax.patches)
    drawn = {column: values for column, values in drawn.items() if values}
    assert drawn
    for column, values in drawn.items():
        rows = csv.query("user == 1") if "user" in csv and column != "mean_rate" else csv
        assert sorted(np.nan_to_num(values)) == pytest.approx(sorted(rows[column]), abs=1e-14)

    box, page = figure.get_tightbbox(), figure.bbox_inches.padded(0.005)
    around = [each.get_window_extent() for each in [*figure.legends, *figure.texts]]
    assert page.contains(*box.min) and page.contains(*box.max) and figure.get_figwidth() == 3.5
    for each in around:
        assert figure.bbox.contains(*each.min) and figure.bbox.contains(*each.max)
        assert not any(each.overlaps(ax.get_window_extent()) for ax in figure.axes)

    documented = re.search(
        rf"(?m)^\| `{kind}` \|.*\|(.*)\|$", (ROOT / "docs/reference/figures.md").read_text("utf-8")
    )
    own = csv.drop(columns=[*(SWEEPS[sweep] or ["users"]), "allocator"])
    own = own.filter(regex="(?<!_ci95)(?<!_low)(?<!_high)(?<!loss_objective)$")
    assert re.findall("`(.+?)`", documented[1]) == list(own)


def test_each_curve_stands_at_its_own_swept_values():
    keys = {"p_max_dbm": [10, 20], "path_loss_exponent": [2, 3], "allocators": ["max_sum"]}
    for x, other in ("p_max_dbm", "path_loss_exponent"), ("path_loss_exponent", "p_max_dbm"):
        table, figure = pictured(aggregated(planned(STUDY | keys | {"x": x})))
        lines = [line.get_xydata().tolist() for line in figure.axes[0].lines if line.get_gid()]
        assert lines == [
            own[[x, "mean_sum_rate"]].values.tolist() for _, own in table.groupby(other)
        ]


@pytest.mark.parametrize(
    ("x", "label"), [(None, "Target"), ("target_rate_bps_hz", "Target"), ("p_max_dbm", "Transmit")]
)
def test_x_chooses_between_the_targets_and_a_sweep(x, label):
    keys = {"plot": "outage", "p_max_dbm": [10, 20], "target_rate_bps_hz": [0.1, 1], "x": x}
    [ax] = pictured(aggregated(planned(STUDY | keys)))[1].axes
    assert ax.get_xlabel().startswith(label)
    assert len([line for line in ax.lines if line.get_gid()]) == 4


def texts(**keys):
    figure = pictured(aggregated(planned(STUDY | {"p_max_dbm": [10, 20]} | keys)))[1]
    return {text.get_text() for text in figure.findobj(Text)}


def test_a_loss_axis_names_its_objectives():
    assert {"Relative loss (sum)", "Equal time"} <= texts(plot="loss", objective="max_sum")
    mixed = [{"use": "max_sum", "label": "A"}, "equal_time"]
    own_title = {"y_axis": {"label": "Loss"}}
    assert {"A (sum)", "Equal time (max-min)"} <= texts(
        plot="loss", allocators=mixed, figure=own_title
    )


def test_a_note_says_which_zeros_a_log_axis_leaves_out(capsys):
    shown = texts(plot="loss", objective="max_sum", figure={"y_axis": {"log": True}})
    assert "Zeros are not drawn: Exact max-sum." in capsys.readouterr().err
    assert not any("Zeros" in text for text in shown)


def test_a_line_on_a_log_axis_has_a_gap_at_a_zero():
    keys = {"p_max_dbm": [0, 10, 20], "allocators": ["exact"], "figure": {"y_axis": {"log": True}}}
    result = aggregated(planned(STUDY | keys))
    result.table.loc[result.table["p_max_dbm"] == 10, "mean"] = 0
    ax = pictured(result)[1].axes[0]
    on_page = ax.transData.transform(ax.lines[0].get_xydata())
    assert np.isfinite(on_page).all(axis=1).tolist() == [True, False, True]


def test_a_note_says_who_was_timed_on_wall_time(tmp_path, capsys):
    (tmp_path / "waits.py").write_text(
        "import time\ndef go(g):\n    time.sleep(0.002)\n    return [[0.5, 0.25, 0.25]] * len(g)"
    )
    waits = {"use": f"{tmp_path}/waits.py:go", "label": "Waits"}
    texts(plot="time", realizations=4, allocators=["exact", waits])
    assert "Wall time: Waits. Other times are CPU time." in capsys.readouterr().err


def texts_of(**keys):
    _, figure = pictured(aggregated(planned(STUDY | keys)))
    return " ".join(text.get_text() for text in figure.findobj(Text)).replace("\n", " ")


@pytest.mark.parametrize("plot", ["throughput", "cdf"])
def test_a_rate_that_is_not_the_weighted_objective_says_so(plot):
    assert "Unweighted min. throughput" in texts_of(plot=plot, weights=[1, 2])
    assert "Unweighted" not in texts_of(plot=plot, weights=[2, 2])


@pytest.mark.parametrize("plot", ["throughput", "cdf"])
def test_the_weighted_objective_can_be_drawn(plot):
    keys = {"gammas_db": [22, 10], "weights": [1, 3], "allocators": "max_sum", "plot": plot}
    keys["figure"] = {"rate": "objective"}
    table, figure = pictured(aggregated(planned(keys)))
    best = wpcn.max_sum([10**2.2, 10], [1, 3])
    assert table.filter(regex="value$").max(axis=None) == pytest.approx(best.value, rel=0.01)
    assert any("Weighted sum" in text.get_text() for text in figure.findobj(Text))
    with pytest.raises(ValueError, match="different objectives"):
        planned(keys | {"allocators": ["max_sum", "exact"]})


@pytest.mark.slow
def test_a_plot_of_time_says_that_it_leaves_out_the_beams(capsys):
    keys = {"plot": "time", "antennas": 2, "realizations": 8}
    texts_of(**keys)
    assert "search for the beams" in capsys.readouterr().err
    texts_of(**keys, beamforming="isotropic")
    assert "search for the beams" not in capsys.readouterr().err


def test_a_weighted_study_can_list_algorithm_1():
    tight = {"use": "fixed_point", "label": "Tight", "options": {"atol": 1e-6}}
    table = table_of(weights=[1, 2], allocators=["max_min", tight]).set_index("allocator")
    assert table.loc["Tight", "mean_relative_loss"] < 1e-4
    np.testing.assert_allclose(table["mean_sum_rate"], 3 * table["mean_min_rate"], rtol=1e-4)
