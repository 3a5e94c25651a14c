"""Curves with settings of their own, and restyling a result."""

import io
import re

import matplotlib.pyplot as plt
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from running import OFF, Project

import wpcn
from wpcn.config.figure import KINDS

KEYS = {"distances_m": [5, 10], "realizations": 12}


def scaled(rng, realizations, users, size=1e-5):
    return size * rng.exponential(size=(realizations, users))


def shared(rates, scale=1):
    return {"value": scale * np.log(rates).sum(axis=1), "rates": rates}


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize(
    ("keys", "settings"),
    [
        ({}, {"antennas": 3}),
        ({}, {"p_max_dbm": 20, "fading": "rician"}),
        ({}, {"channels": {"use": scaled, "quantity": "gain"}, "parameters": {"size": 1e-4}}),
        ({}, {"channels": {"file": "gains.csv", "quantity": "gain"}}),
        ({"objective": "offloading"}, {"parameters": {"cycles_per_bit": 10}}),
        ({"objective": shared, "optimum": "exact"}, {"parameters": {"scale": 2}}),
    ],
)
def test_a_scheme_has_the_numbers_of_a_study_with_its_settings(
    keys, settings, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    np.savetxt("gains.csv", scaled(np.random.default_rng(0), 20, 2), delimiter=",")
    keys = KEYS | keys | {"noise_dbm": [-100, -90], "y": "value", "keep_draws": True}
    own = {"use": "equal_time", "label": "Own"}
    both = wpcn.run(**keys, allocators=["optimum", own | {"settings": settings}, "equal_time"])
    plain = wpcn.run(**keys, allocators=["optimum", "equal_time"])
    if "channels" in settings:
        keys |= {"distances_m": None, "users": 2 if "use" in settings["channels"] else None}
    alone = wpcn.run(**keys, **settings, allocators=own)
    assert list(both.table["allocator"]) == ["optimum", "Own", "equal_time"] * 2
    assert list(both.draws["allocator"][::12]) == list(both.table["allocator"])
    for part, rows in (alone, "allocator == 'Own'"), (plain, "allocator != 'Own'"):
        for name in "table", "draws":
            found, expected = getattr(both, name).query(rows), getattr(part, name)
            found = found[expected.columns].reset_index(drop=True)
            pd.testing.assert_frame_equal(found, expected, check_exact=True)


@pytest.mark.parametrize(
    "plot", [kind for kind in KINDS if kind not in ("region", "readings", "convergence")]
)
def test_every_kind_draws_schemes_and_its_table_counts_from_0(plot):
    loud = {"use": "equal_time", "label": "Loud", "settings": {"p_max_dbm": 30}}
    result = wpcn.run(**KEYS, noise_dbm=[-100, -90], allocators=[loud, "equal_time"], plot=plot)
    assert list(result.table.index) == list(range(len(result.table)))
    assert list(result.table["allocator"].unique()) == ["Loud", "equal_time"]
    result.plot().draw_without_rendering()


@pytest.mark.parametrize(
    ("keys", "settings", "message"),
    [
        ({"p_max_dbm": [0, 9]}, {"p_max_dbm": 3}, "settings.p_max_dbm: it would replace p_max_dbm"),
        ({"parameters": {"a": [1, 2]}}, {"parameters": {"a": 1}}, "parameters.a: it would replace"),
        (
            {"distances_m": [5, [6, 7]]},
            {"channels": {"use": scaled, "quantity": "gain"}},
            "distance_2_m",
        ),
        ({}, {"antennas": [1, 2]}, "settings.antennas: it takes one value"),
        ({}, {"parameters": {"a": [1, 2]}}, "settings.parameters.a: it takes one value"),
        ({}, {"parameters": {"value": 1}}, "settings.parameters.value: wpcn uses that name"),
        ({}, {"seed": 1}, "settings.seed: this key cannot differ between curves"),
        ({}, {"objective": "max_sum"}, "settings.objective: this key cannot differ"),
        ({}, {"antenas": 2}, "Did you mean 'antennas'?"),
        ({"plot": "region"}, {"antennas": 2}, "`plot: region` shows one model"),
    ],
)
def test_bad_settings_are_refused_by_name(keys, settings, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        wpcn.run(**KEYS | keys, allocators=[{"use": "exact", "settings": settings}])


def test_a_key_has_an_effect_if_it_has_one_on_any_curve(capsys):
    def run(settings):
        own = {"use": "exact", "label": "Own", "settings": settings}
        wpcn.run(**KEYS, rician_k_factor=[1, 5], allocators=["exact", own])
        return capsys.readouterr().err

    assert not run({"fading": "rician"})
    notes = run({"fading": "rician", "beamforming": "isotropic", "parameters": {"size": 1}})
    assert "settings.beamforming has no effect" in notes and "settings.parameters.size" in notes


@pytest.mark.slow
def test_the_workflow_shares_jobs_and_gives_the_same(tmp_path):
    (tmp_path / "gains.csv").write_text("4e-5,1e-5\n2e-5,3e-6\n" * 6)
    loud, file = {"p_max_dbm": 30}, {"channels": {"file": "gains.csv", "quantity": "gain"}}
    entries = [("exact", {}), ("exact", loud), ("max_sum", file), ("equal_time", loud)]
    allocators = [{"use": u, "label": str(n), "settings": s} for n, (u, s) in enumerate(entries)]
    study = KEYS | {"allocators": allocators, "plot": "loss"}
    project = Project(tmp_path, {"studies": OFF | {"mine": study}})
    jobs = project.pending("--", "figures/mine.pdf")
    assert jobs == {"generate": 1, "ingest": 1, "allocate": 3, "aggregate": 1, "plot": 1}
    project.run()
    ours = wpcn.run("mine", config=tmp_path / "mine.yaml", keep_draws=True)
    pd.testing.assert_frame_equal(ours.draws, wpcn.load("mine", tmp_path), check_exact=True)
    pd.testing.assert_frame_equal(ours.table, project.table("mine").astype({"allocator": str}))


@pytest.mark.parametrize("count", [3, 8, 11])
def test_with_one_allocator_the_values_name_and_style_the_curves(count):
    keys = {"p_max_dbm": [0, 10], "x": "p_max_dbm", "snr_gap_db": list(range(count))}
    result = wpcn.run(**KEYS, **keys, figure={"rate": "min"})
    lines = (figure := result.plot(error_bars=False)).axes[0].lines
    assert legend_of(figure)[0] == "SNR gap 0 dB" and "Exact" not in str(legend_of(figure))
    assert len({to_hex(line.get_color()) for line in lines}) == count
    assert len({line.get_marker() for line in lines}) == min(count, 9)
    styles = {"exact": {"marker": "x"}, "exact, 1": {"color": "red"}}
    lines = result.plot(error_bars=False, curves=styles).axes[0].lines
    assert {line.get_marker() for line in lines} == {"x"} and lines[1].get_color() == "red"


def test_a_result_is_restyled_without_solving_again():
    calls = []

    def value(rates):
        calls.append(len(rates))
        return rates.sum(axis=1)

    result = wpcn.run(**KEYS, objective=value, plot="cdf", figure={"x_axis": {"label": "Mine"}})
    calls.clear()
    figure = result.plot(width_in=5, x_axis={"log": True})
    [ax] = figure.axes
    assert (figure.get_figwidth(), ax.get_xlabel(), ax.get_xscale()) == (5, "Mine", "log")
    assert result.plot().get_figwidth() == 3.5 and not calls
    for keys, message in [
        ({"rate": "min"}, "figure.rate needs the users' rates"),
        ({"y": "value"}, "y: it is a key of the study"),
        ({"widht_in": 5}, "Did you mean 'width_in'?"),
        ({"curves": {"exat": {"color": "red"}}}, "no such curve"),
    ]:
        with pytest.raises(ValueError, match=re.escape(message)):
            result.plot(**keys)


def test_a_users_plot_gets_our_column_and_colours():
    ours = wpcn.run(**KEYS, p_max_dbm=[0, 9], allocators="fixed_point").plot()
    with wpcn.style():
        figure, ax = plt.subplots()
        [line] = ax.plot([0, 1000], [0, 1000])
        ax.set(xlabel="Power", ylabel="Rate")
        figure.savefig(io.BytesIO())
    plt.close(figure)
    assert figure.get_figwidth() == 3.5 and min(ax.get_tightbbox().min) > 0
    assert to_hex(line.get_color()) == to_hex(ours.axes[0].lines[0].get_color())


@pytest.mark.slow
def test_a_notebook_still_shows_plots_after_a_first_one_in_our_style(monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    cells = ["import wpcn, matplotlib.pyplot as plt\nwith wpcn.style():\n    plt.plot([1, 2])"]
    cells += ["plt.plot([2, 1]);"]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    nbclient.NotebookClient(notebook, timeout=300).execute()
    for cell in notebook.cells:
        assert any("image/png" in output.get("data", {}) for output in cell.outputs)
