"""Every verdict can change: doctored results and broken allocators turn each one."""

import json
import math

import draws
import numpy as np
import pandas as pd
import pytest

from wpcn.claims import probes
from wpcn.claims.verdict import CONDITIONAL, FAILS, HOLDS, NOT_RUN, Results
from wpcn.claims.verify import judge
from wpcn.plots.views import to_csv, view
from wpcn.solvers.equal_time import equal_time
from wpcn.studies.results import StudyResult

GAMMA = draws.fig2(30, 3)
PERFECT = dict.fromkeys(["within_tolerance", "within_ten_tolerances", "converged"], 1.0)
PERFECT |= dict.fromkeys(["optimum_below_tolerance", "shortfall", "relative_loss"], 0.0)
PERFECT |= {"operations": 9.0, "rate_1": 1.0, "rate_2": 1.0}


def study(parameter, plot, points, tolerance):
    """Results as the paper would wish them."""
    rows = [
        {"point": point, "allocator": name, "metric": metric, "count": 1000, "ci95": mean / 100}
        | dict.fromkeys(["mean", "max", "median", "median_low", "median_high"], mean)
        for rank, point in enumerate(points, start=1)
        for name, own in {
            "fixed_point": {"time_s": 1.0, "spread": 1e-5},
            "ellipsoid": {"time_s": 5.0 * rank, "spread": 0.01 * 100**rank},
        }.items()
        for metric, mean in (PERFECT | own).items()
    ]
    settings = [{"users": 2, tolerance: 1e-3, parameter: point} for point in points]
    return StudyResult(pd.DataFrame(rows), parameter, plot, settings, [{"cpu": "one"}])


@pytest.fixture
def results(tmp_path):
    studies = {
        "fig2": study("users", "time", [2, 20], "atol"),
        "fig3": study("p_max_dbm", "user_rates", [0, 30], "atol"),
        "equal_accuracy": study("users", "time_and_loss", [2, 20], "rtol"),
        "tolerance": study("atol", "user_rates_and_spread", [1e-8, 1e-2], "atol"),
    }
    stored = {name: {"plot": s.plot, "points": s.points} for name, s in studies.items()}
    (tmp_path / "provenance.json").write_text(json.dumps({"studies": stored}))
    for name, each in studies.items():
        (tmp_path / f"{name}.csv").write_text(to_csv(view(each)))
    return Results(studies, probes.measure(GAMMA), tmp_path)


def verdicts(results):
    found = judge(results)
    json.dumps(found, allow_nan=False)
    assert all(claim["evidence"] and claim["rule"] for claim in found)
    return {claim["id"]: claim["verdict"] for claim in found}


def test_before_any_doctoring(results):
    found = verdicts(results)
    assert found.pop("lemma2") == CONDITIONAL and set(found.values()) == {HOLDS}


@pytest.mark.parametrize(
    ("id", "column", "value", "verdict"),
    [
        ("lemma1", "value_difference", 1e-6, FAILS),
        ("lemma1", "value_difference", math.nan, FAILS),
        ("lemma1", "tau_difference", 1e-3, CONDITIONAL),
        ("remark1", "snr_spread", 1e-6, FAILS),
        ("remark1", "slot_spread", 1e-6, FAILS),
        ("remark1", "sum_gap", 1e-6, FAILS),
        ("proposition1", "second_difference", 1e-9, FAILS),
        ("proposition1", "second_difference", 0.0, CONDITIONAL),
        ("lemma2", "fixed_point_error", 1e-3, FAILS),
        ("lemma2", "factor_error", 0.1, FAILS),
        ("lemma2", "growth_past_limit", 1.0, HOLDS),
    ],
)
def test_doctored_probes(results, id, column, value, verdict):
    results.probes[column] = value
    assert verdicts(results)[id] == verdict


@pytest.mark.parametrize(
    ("id", "name", "rows", "mean", "verdict"),
    [
        ("accuracy", "fig3", "metric == 'within_tolerance' and point == 30", 0.9, CONDITIONAL),
        ("accuracy", "fig2", "metric.str.startswith('within')", 0.9, FAILS),
        ("speed", "fig2", "metric == 'time_s' and point == 2", 1, CONDITIONAL),
        ("speed", "fig2", "metric == 'time_s' and allocator == 'ellipsoid'", 9, FAILS),
        ("speed", "fig2", "metric == 'time_s' and allocator == 'fixed_point'", 9, FAILS),
        ("equal_accuracy", "equal_accuracy", "metric == 'time_s' and point == 2", 1, CONDITIONAL),
        ("equal_accuracy", "equal_accuracy", "metric == 'time_s'", 1, FAILS),
        ("equal_accuracy", "equal_accuracy", "metric == 'within_tolerance'", 0.5, FAILS),
        ("fairness", "fig3", "metric == 'spread' and point == 0", 1e-5, CONDITIONAL),
        ("fairness", "fig3", "metric == 'spread'", 1e-5, FAILS),
        ("fairness", "fig3", "metric == 'spread'", 9, FAILS),
        ("cause", "tolerance", "metric == 'spread' and point < 1e-3", 50, CONDITIONAL),
        ("cause", "tolerance", "metric == 'spread'", 50, FAILS),
        ("reference", "fig3", "metric == 'rate_2' and point == 0", 1.01, FAILS),
        ("reference", "fig2", "metric == 'relative_loss'", 0.1, FAILS),
        ("reference", "fig2", "metric == 'time_s'", 1, CONDITIONAL),
    ],
)
def test_doctored_studies(results, id, name, rows, mean, verdict):
    table = results.studies[name].table
    table.loc[table.eval(rows, engine="python"), "mean"] = mean
    assert verdicts(results)[id] == verdict


def test_the_reference_ignores_a_slower_machine_but_not_another_configuration(results):
    table = results.studies["fig2"].table
    table.loc[table["metric"] == "time_s", "mean"] *= 50
    assert verdicts(results)["reference"] == HOLDS
    results.studies["fig3"].points[0]["seed"] = 1
    assert verdicts(results)["reference"] == NOT_RUN


def test_without_its_evidence_a_claim_is_not_run(results):
    for each in results.studies.values():
        each.table = each.table.assign(allocator=each.table["allocator"] + "_2")
    results.probes, results.reference = pd.DataFrame(), results.reference / "missing"
    assert set(verdicts(results).values()) == {NOT_RUN}
    assert set(verdicts(Results({}, pd.DataFrame(), results.reference)).values()) == {NOT_RUN}


def test_a_broken_golden_section_turns_lemma_1(results, monkeypatch):
    monkeypatch.setitem(KERNELS, "golden_section", equal_time)
    results.probes = probes.measure(GAMMA)
    assert verdicts(results)["lemma1"] == FAILS


def test_a_wavy_g_turns_proposition_1(results, monkeypatch):
    true_g = probes.common_rate
    monkeypatch.setattr(probes, "common_rate", lambda g, t: true_g(g, t) * (1 + np.sin(30 * t) / 9))
    results.probes = probes.measure(GAMMA)
    assert verdicts(results)["proposition1"] == FAILS


def test_the_probes_g_meets_the_exact_optimum():
    best = probes.max_min(draws.mixed(200, 4))
    g = probes.common_rate(draws.mixed(200, 4), best.tau[:, 0]) / np.log(2)
    np.testing.assert_allclose(g, best.value, rtol=1e-13)
