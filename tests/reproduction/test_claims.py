"""Each verdict's rule turns on made-up tables, under readings too, and never on a busy machine."""

import json
import math

import draws
import made_up
import mpmath
import numpy as np
import pandas as pd
import pytest
from made_up import doctor

from wpcn.reproduction import measure
from wpcn.reproduction.conditions import describe_passing_range
from wpcn.reproduction.judge import CLAIMS, judge, judge_claim
from wpcn.reproduction.verdict import CONDITIONAL, FAILS, HOLDS, NOT_RUN
from wpcn.solvers.solve import max_min, max_sum

OURS, THEIRS = "allocator == 'fixed_point'", "allocator == 'ellipsoid'"
NESTED, NEWTON = "allocator.str.contains('nested')", "allocator.str.startswith('ellipsoid')"
REPAIR = "allocator.str.contains('repair')"


@pytest.fixture
def results():
    """Without the studies of readings, which take most of the judging's time."""
    return made_up.results(**made_up.NO_READINGS)


def one(results, id):
    return judge_claim(next(claim for claim in CLAIMS if claim.id == id), results)


def outcome(results, id):
    """The verdict, or its condition if it has one."""
    found = one(results, id)
    assert (found["verdict"] == CONDITIONAL) == bool(found["condition"])
    return found["condition"] or found["verdict"]


def test_as_the_paper_would_wish_everything_holds():
    results = made_up.results()
    results.reference = made_up.stored(results)
    found = judge(results)
    json.dumps(found, allow_nan=False)
    assert [claim["verdict"] for claim in found] == [HOLDS] * 12
    assert all(claim["evidence"] and claim["rule"] and claim["numbers"] for claim in found)
    assert not any(claim["condition"] or claim["settings_note"] for claim in found)
    ours = [claim["id"] for claim in found if claim["source"] == "ours"]
    assert ours == ["equal_accuracy", "repair", "reference"]
    tried = {claim["id"]: len(claim["readings"]) for claim in found if claim["survives"]}
    assert tried == {"accuracy": 8, "speed": 10, "fairness": 10, "cause": 4}


@pytest.mark.parametrize(
    ("id", "column", "value", "expected"),
    [
        ("lemma1", "value_difference", 1e-8, FAILS),
        ("lemma1", "value_difference", math.nan, FAILS),
        ("lemma1", "tau_difference", 1e-5, FAILS),
        ("remark1", "snr_spread", 1e-8, FAILS),
        ("remark1", "slot_spread", 1e-8, FAILS),
        ("remark1", "sum_gap", 1e-9, FAILS),
        ("beamforming", "beam_gap", 1e-8, FAILS),
        ("beamforming", "beam_gap", math.nan, FAILS),
        ("beamforming", "snr_spread", 1e-8, FAILS),
        ("proposition1", "second_difference", 1e-9, FAILS),
        ("proposition1", "second_difference", 0.0, HOLDS),
        ("lemma2", "fixed_point_error@1", 1.0, "for R̄ < γτ₀/ln 2"),
        ("lemma2", "factor_error@0.9", 1e-3, "for R̄ ≤ 0.5·γτ₀/ln 2"),
        ("lemma2", "fixed_point_error@0.1", math.nan, FAILS),
    ],
)
def test_one_doctored_draw_of_each_kind(results, id, column, value, expected):
    results.probes.loc[:1, column] = value
    assert outcome(results, id) == expected


def test_a_flat_g_is_not_strictly_concave(results):
    results.probes["second_difference"] = 0.0
    assert outcome(results, "proposition1") == FAILS
    results.probes["min_gamma"] = 1e-20  # where rounding hides any curvature
    assert outcome(results, "proposition1") == NOT_RUN


@pytest.mark.parametrize(
    ("id", "name", "metric", "mean", "where", "expected"),
    [
        ("accuracy", "fig3", "misses_accuracy", 0.001, "point == 3", "with ε = 0.0003"),
        ("speed", "fig2", "operations", 110, f"{THEIRS} and users < 8", HOLDS),  # no "much"
        ("speed", "fig2", "operations", 101, "users == 2", "for K ≥ 4"),
        ("speed", "fig2", "time_s", 1.0, "users < 8", "for K ≥ 8"),
        ("speed", "fig2", "operations", 5000, f"not {OURS}", FAILS),  # a lead that does not grow
        ("speed", "fig2", "operations", 1e5, OURS, FAILS),
        ("speed", "fig2", "time_s", 1.2, f"not {OURS}", FAILS),  # a near tie is a tie
        ("speed", "fig2", "time_s", 0.5, THEIRS, "against nested bisection only"),
        ("speed", "fig2", "updates", 1e9, THEIRS, HOLDS),
        ("fairness", "fig3", "spread", 1e-5, "p_max_dbm < 10", "for P_max ≥ 10 dBm"),
        ("fairness", "fig3", "spread", 1e-5, THEIRS, FAILS),
        ("fairness", "fig3", "spread", 2e-3, OURS, FAILS),
        ("cause", "tolerance", "spread", 0.09, "atol < 1e-3", HOLDS),
        ("cause", "tolerance", "spread", 0.11, "atol < 1e-3", FAILS),
        ("repair", "fig3_repair", "spread", 1e-8, REPAIR, FAILS),
        ("repair", "fig3_repair", "time_s", 2.0, REPAIR, FAILS),
        ("repair", "fig3_repair", "time_s", 2.0, f"{REPAIR} and point < 2", "for P_max ≥ 10 dBm"),
        ("reference", "fig2", "time_s", 77, "point == 1", HOLDS),
        ("reference", "fig3", "spread", 0.0, THEIRS, FAILS),
        ("reference", "fig3", "spread", 0.5, OURS, FAILS),
        ("reference", "fig3", "relative_loss", 0.0, OURS, FAILS),
        ("reference", "fig3", "rate_2", 1.006, f"{OURS} and point == 1", FAILS),
        ("reference", "fig2", "relative_loss", 0.03, "point == 1", FAILS),
        ("reference", "fig2", "operations", 106, f"{OURS} and point == 1", FAILS),
    ],
)
def test_doctored_studies(results, id, name, metric, mean, where, expected):
    results.reference = made_up.stored(results) if id == "reference" else {}
    doctor(results, name, metric, mean, where)
    assert outcome(results, id) == expected


def test_accuracy_names_the_loosest_tolerance_that_meets_it_and_its_cost(results):
    doctor(results, "fig2", "misses_accuracy", 0.001, "users < 8")
    doctor(results, "fig3_accuracy", "misses_accuracy", 0.001, "allocator == 'ε = 0.0003'")
    found = one(results, "accuracy")
    assert found["condition"] == "with ε = 0.0001" and "3.2 times" in found["evidence"]
    doctor(results, "fig2_accuracy", "misses_accuracy", 0.001, "users == 4")
    assert outcome(results, "accuracy") == "in Fig. 2 for K ≥ 8, and in Fig. 3"
    doctor(results, "fig2", "misses_accuracy", 0.001)
    doctor(results, "fig3", "misses_accuracy", 0.001)
    assert outcome(results, "accuracy") == FAILS


def test_both_methods_are_measured_alike_and_the_loss_is_also_given_for_the_best_allocation(
    results,
):
    best = "allocator.str.contains('best')"
    doctor(results, "fig2", "misses_accuracy", 0.3, THEIRS)
    doctor(results, "fig2_accuracy", "misses_accuracy", 0.007, f"{best} and users == 2")
    for name in "fig2_accuracy", "fig3_accuracy":
        doctor(results, name, "relative_loss", 0.11, best)
    found = one(results, "accuracy")
    misses = [row["misses"] for row in found["numbers"]["methods"] if row["study"] == "fig2"]
    assert found["verdict"] == HOLDS and misses == ["0%", "0% to 0.7%", "30%"]
    assert [row["Mean loss"] for row in found["table"] if "best" in row["Method"]] == ["11%"] * 2


def test_the_text_counts_misses_among_the_draws_that_can_miss(results):
    doctor(results, "fig2", "optimum_below_accuracy", 0.9)
    doctor(results, "fig2", "misses_accuracy", 0.036, THEIRS)
    row = one(results, "accuracy")["table"][2]
    assert row["Draws with an optimum above the accuracy"] == "10%"
    assert row["Of those, draws that miss it"] == "36%"


def test_equal_accuracy_gives_its_second_answer(results):
    doctor(results, "equal_accuracy", "time_s", 0.1, f"{THEIRS} and users < 18")
    aside = one(results, "equal_accuracy")["aside"]
    assert "lower mean time for K ≤ 16." in aside
    assert aside.endswith("Algorithm 1 is faster for K ≥ 18.")


def test_the_repair_names_both_tolerances_and_is_held_to_the_rule_for_fairness(results):
    doctor(results, "fig3_repair", "spread", 2e-3, "allocator == 'Our repair, rtol = 0.001'")
    doctor(results, "fig3_repair", "spread", 1e-12, f"{REPAIR} and point < 2")
    repair = one(results, "repair")
    assert repair["verdict"] == HOLDS
    assert "10⁻⁶ for the repair, and ε = 0.001 for Algorithm 1. With 2 users" in repair["evidence"]
    assert repair["aside"].startswith("At rtol = 0.001")
    assert repair["aside"].endswith("fails it at 5 of the 7 points.")


def test_the_table_of_all_forms_has_the_best_allocation_and_counts_its_draws(results):
    numbers = one(results, "repair")["numbers"]
    assert numbers["summary"][2]["Method"] == "Ellipsoid (Newton), best allocation, ε = 0.001"
    assert "100 draws in Fig. 2's setting, of which 40 are timed" in numbers["summary_note"]


def test_the_study_of_all_forms_may_be_given_a_relative_tolerance():
    results = made_up.results(fig2_repair={"rtol": 1e-3}, **made_up.NO_READINGS)
    assert one(results, "repair")["numbers"]["summary"] is None


def test_draws_that_any_allocation_would_pass_are_no_evidence_of_accuracy(results):
    doctor(results, "fig3", "optimum_below_accuracy", 1.0)
    doctor(results, "fig3_accuracy", "optimum_below_accuracy", 1.0)
    doctor(results, "fig2", "optimum_below_accuracy", 0.941)  # 59 are left
    assert outcome(results, "accuracy") == "in Fig. 2"
    doctor(results, "fig2", "optimum_below_accuracy", 0.942)
    assert outcome(results, "accuracy") == NOT_RUN
    doctor(results, "fig2", "misses_accuracy", 0.029)
    found = one(results, "accuracy")
    assert found["verdict"] == FAILS and found["numbers"]["points"][0]["share"] == 0.5


def scale(results, metric, factor, where):
    table = results.studies["work_precision"].table
    rows = (table["metric"] == metric) & table.eval(where, engine="python")
    table.loc[rows, ["mean", "ci95"]] *= factor


def test_at_equal_loss_the_ratio_is_read_off_both_curves_where_they_overlap(results):
    scale(results, "relative_loss", 4, NEWTON)  # so it needs twice the cost for one loss
    found = one(results, "equal_accuracy")
    row = found["numbers"]["baselines"]["newton"][1]
    assert found["verdict"] == HOLDS and row["users"] == 10
    assert [row["min_ratio"], row["max_ratio"]] == pytest.approx([100, 100])
    assert [row["min_loss"], row["max_loss"]] == pytest.approx([4e-7, 3e-3])


@pytest.mark.parametrize(
    ("metrics", "factor", "where", "expected"),
    [
        (
            ["time_s", "operations"],
            1e-3,
            "users == 2 and ~allocator.str.contains('fixed')",
            "for K ≥ 10",
        ),
        (["time_s"], 1e-3, NEWTON, "against nested bisection only"),
        (["time_s"], 1e-3, f"{NEWTON} or {NESTED}", FAILS),
        (["operations"], 1e-3, f"{NEWTON} or {NESTED}", FAILS),
        (["time_s", "operations"], 1e4, "allocator.str.contains('step')", "at some losses"),
        (["relative_loss"], 1e-6, f"{NEWTON} or {NESTED}", NOT_RUN),  # nothing is extrapolated
    ],
)
def test_doctored_work_precision_curves(results, metrics, factor, where, expected):
    for metric in metrics:
        scale(results, metric, factor, where)
    assert outcome(results, "equal_accuracy") == expected


def test_errors_misprints_and_remarks_stand_apart(results):
    results.probes.loc[:1, "fixed_point_error@1"] = 1.0
    doctor(results, "fig2", "converged", 0.5, OURS)
    found = judge(results)
    errors, misprints, remarks = (
        " ".join(text for claim in found for text in claim[kind])
        for kind in ("errata", "misprints", "remarks")
    )
    slope = mpmath.diff(lambda x: 0.5 / mpmath.log(1 + 1 / x, 2), 0.01)
    assert f"is {float(slope):.2f}." in errors and slope > 1 and "(16)" in misprints
    assert all(
        text in remarks and text not in errors for text in ("Line 9", "stalls", "weak channel")
    )


@pytest.mark.parametrize(
    ("passes", "expected"),
    [
        ("..xxx", "K ≥ 6"),
        ("xx...", "K ≤ 4"),
        ("....x", "K = 10"),
        ("x..xx", "K = 2 or K ≥ 8"),
        (".x.xx", "K ≥ 8"),
        (".xxx.", "4 ≤ K ≤ 8"),
        (".x.x.", None),
        ("..x..", None),
        (".....", None),
    ],
)
def test_a_condition_is_a_range(passes, expected):
    series = pd.Series([each == "x" for each in passes], pd.Index([2, 4, 6, 8, 10], name="users"))
    assert describe_passing_range(series) == describe_passing_range(series[::-1]) == expected


def test_a_condition_must_hold_at_all_of_a_second_sweep():
    sweeps = {"p_max_dbm": [0, 10], "fading": ["rayleigh", "none"]}
    index = pd.MultiIndex.from_product(sweeps.values(), names=list(sweeps))
    passes = pd.Series([True, False, True, True], index)
    assert describe_passing_range(passes) == "P_max = 10 dBm"
    assert describe_passing_range(passes.swaplevel()) == "fading = rayleigh"


@pytest.mark.parametrize("drift", [1 / 1.15, 1.15])
def test_a_busy_machine_turns_no_near_tie(results, drift):
    doctor(results, "fig2", "time_s", 1.1 * drift, f"users == 2 and not {OURS}")
    doctor(results, "fig2", "time_s", 2.0 * drift, f"users == 4 and not {OURS}")
    doctor(results, "fig2", "operations", 50, f"users == 4 and not {OURS}")
    speed = one(results, "speed")
    assert speed["condition"] == "for K ≥ 6"
    assert "faster" not in [point["outcome"] for point in speed["numbers"]["points"][:2]]


def test_readings_turn_verdicts():
    results = made_up.results()
    doctor(results, "fig2_readings", "operations", 1e5, "allocator == 'Fresh slots'")
    bound = "allocator == 'Ellipsoid from the bound' and users == 2"
    doctor(results, "fig2_readings", "operations", 9, bound)
    speed = one(results, "speed")
    assert speed["verdict"] == HOLDS and speed["survives"] is False
    assert speed["survival"] == "it fails under 1 of 10"
    turned = {name: verdict for name, verdict in speed["readings"].items() if verdict != HOLDS}
    assert turned == {"Fresh slots": FAILS, "Start from the bound": CONDITIONAL}
    assert speed["reading_conditions"]["Start from the bound"] == "for K ≥ 10"

    doctor(results, "fig3_readings", "misses_accuracy", 0.5, "allocator == 'Last probe'")
    accuracy = one(results, "accuracy")
    assert accuracy["readings"]["Last probe"] == FAILS and accuracy["survives"] is False
    assert "Plain subproblem" not in accuracy["readings"]  # it leaves Algorithm 1 alone
    doctor(results, "fig3_readings", "misses_accuracy", 0.5)
    assert one(results, "accuracy")["survival"].endswith("nothing varied, and under 8 of 8")

    doctor(results, "tolerance", "spread", 1.0)
    cause = one(results, "cause")
    assert cause["survives"] is False and cause["survival"] == "it fails under none of 4"


@pytest.mark.parametrize(
    ("changes", "why"),
    [({"fig2_readings": None}, "no study that varies"), ({"fig2": {"p_max_dbm": 9}}, "differ")],
)
def test_readings_of_other_settings_do_not_bear_on_a_claim(changes, why):
    speed = one(made_up.results(**changes), "speed")
    assert speed["verdict"] == HOLDS and speed["readings"] == {} and speed["survives"] is None
    assert why in speed["readings_note"]


LABELLED = [{"use": "fixed_point", "label": "Sun"}, {"use": "ellipsoid", "label": "Ju"}, "exact"]
BRACKET = [{"use": "fixed_point", "options": {"bisection_stop": "bracket"}}, "ellipsoid"]
ONLY_FIG2, ONLY_FIG3 = {"accuracy": "in Fig. 2"}, {"accuracy": "in Fig. 3", "speed": NOT_RUN}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"fig2": None}, ONLY_FIG3),
        ({"fig2": {"allocators": BRACKET}}, ONLY_FIG3),
        ({"fig2": {"rtol": 1e-3}}, ONLY_FIG3),
        ({"fig2": {"realizations": 1}}, ONLY_FIG3),
        ({"fig2": {"allocators": LABELLED}, "fig3": {"allocators": LABELLED}}, {}),
        ({"fig2": {"users": [20, 2, 8]}}, {}),
        ({"fig2": {"users": 4}}, {"speed": NOT_RUN}),
        ({"fig2": {"plot": "loss"}}, {"speed": NOT_RUN}),
        ({"fig2": {"users": 4, "p_max_dbm": [0, 9]}}, {"speed": NOT_RUN}),
        ({"fig2": {"fading": ["rayleigh", "none"], "x": "users"}}, {"speed": NOT_RUN}),
        ({"fig3": {"fading": ["rayleigh", "none"], "x": "fading"}}, {}),
        ({"fig3": {"p_max_dbm": 5, "atol": [1e-2, 1e-4]}}, {}),
        ({"fig3": {"distances_m": [5]}}, {"fairness": NOT_RUN}),
        ({"fig3": {"allocators": ["exact"]}}, ONLY_FIG2 | {"fairness": NOT_RUN}),
        ({"tolerance": {"atol": 1e-3}}, {"cause": NOT_RUN}),
        ({"equal_accuracy": {"atol": 1e-3}}, {}),
        ({"equal_accuracy": None}, {"equal_accuracy": NOT_RUN}),
        ({"equal_accuracy": None, "work_precision": {"users": [2, 4]}}, {}),
        (
            {"work_precision": {"plot": "loss", "allocators": ["exact"]}},
            {"equal_accuracy": NOT_RUN},
        ),
    ],
)
def test_with_changed_studies_a_claim_holds_or_says_what_it_lacks(results, changes, expected):
    changed = made_up.results(**made_up.NO_READINGS, **changes)
    changed.reference = made_up.stored(results)
    found = {c["id"]: c["condition"] or c["verdict"] for c in judge(changed)}
    assert {id: v for id, v in found.items() if v != HOLDS and id != "reference"} == expected
    assert found["reference"] == NOT_RUN


def test_a_verdict_on_other_settings_says_so(results):
    changed = made_up.results(fig3={"atol": 0.1, "realizations": 99}, **made_up.NO_READINGS)
    changed.reference = made_up.stored(results)
    notes = {c["id"]: c["settings_note"] for c in judge(changed) if c["settings_note"]}
    note = "fig3 has other settings than the reference: atol, realizations."
    assert notes == {"accuracy": note, "fairness": note}


def test_with_nothing_to_judge_no_claim_is_run(results):
    results.studies, results.probes = {}, results.probes[:0]
    assert {claim["verdict"] for claim in judge(results)} == {NOT_RUN}


def probed(results, probes, *ids):
    results.probes = probes
    return [outcome(results, id) for id in ids]


@pytest.mark.slow
def test_the_real_lemmas_pass_and_broken_ones_do_not(results, monkeypatch):
    gamma, ids = draws.fig2(10, 3), ("lemma1", "remark1", "proposition1", "lemma2")
    assert probed(results, measure.measure_lemmas(gamma), *ids) == [HOLDS] * 3 + [
        "for R̄ < γτ₀/ln 2"
    ]
    true_g = measure.common_rate
    monkeypatch.setattr(
        measure, "common_rate", lambda g, t: true_g(g, t) * (1 + np.sin(30 * t) / 9)
    )
    monkeypatch.setattr(measure, "max_sum", lambda g, **search: (max_sum if search else max_min)(g))
    assert probed(results, measure.measure_lemmas(gamma), *ids[:3]) == [FAILS] * 3


def test_the_dual_bound_tells_the_principal_beam_from_another(results, monkeypatch):
    a = np.random.default_rng(0).normal(size=(20, 3, 4, 2)) @ [1, 1j]
    for size in 1e-12, 1e-7, 2e-5, 1, 1e5:
        assert probed(results, measure.measure_beams(size * a), "beamforming") == [HOLDS]
    principal = measure.principal_beam(a)
    for beam in principal.conj(), principal + 1e-3:
        unit = beam / np.linalg.norm(beam, axis=1, keepdims=True)
        monkeypatch.setattr(measure, "principal_beam", lambda _, unit=unit: unit)
        assert probed(results, measure.measure_beams(a), "beamforming") == [FAILS]


def test_the_probes_g_meets_the_exact_optimum():
    gamma = draws.mixed(200, 4)
    best = max_min(gamma)
    g = measure.common_rate(gamma, best.tau[:, 0]) / np.log(2)
    np.testing.assert_allclose(g, best.value, rtol=1e-13)
