"""Our prose is true of the reference run, and is shown only for a run like that."""

import copy
import json
import re

import numpy as np
import pandas as pd
import pytest

from wpcn.errors import UserError
from wpcn.locations import REFERENCE
from wpcn.report.words import format_number
from wpcn.reproduction.conclusion import FOUND, HEADLINE, VERDICTS, findings, why_not_shown
from wpcn.reproduction.render import print_verdicts
from wpcn.reproduction.verdict import CONDITIONAL, FAILS, HOLDS, NOT_RUN

STORED = json.loads((REFERENCE / "claims.json").read_bytes())
CLAIMS = {claim["id"]: claim for claim in STORED}
MATCHES = {"id": "reference", "claim": "It matches.", "verdict": HOLDS, "source": "ours"}
NESTED, BEST = "Ellipsoid (nested bisection)", "Ellipsoid (Newton), best allocation"


def means(study, column):
    table = pd.read_csv(REFERENCE / f"{study}.csv")
    return table.pivot_table(column, table.columns[0], "allocator")


def outcomes(rows):
    return {row["users"]: row["outcome"] for row in rows}


def test_the_findings_give_the_times_of_the_run_at_hand():
    claims = copy.deepcopy(CLAIMS)
    claims["speed"]["numbers"]["baselines"]["newton"][-1]["ratio"] = 41.2
    points = claims["equal_accuracy"]["numbers"]["points"]
    for point in points:
        point["ratio"] = point["users"] / 5
    answer = findings(list(claims.values()))[0][FOUND]
    assert "it is 41 or" in answer
    assert re.search(r"4 times as fast with \d+ users, but slower with 4 users or fewer\.$", answer)

    for point in points:
        point["ratio"] = 2.0
    assert "slower" not in findings(list(claims.values()))[0][FOUND]


def test_the_paper_mostly_holds():
    assert {id: claim["verdict"] for id, claim in CLAIMS.items()} == VERDICTS
    papers = [claim["verdict"] for claim in STORED if claim["source"] == "paper"]
    assert FAILS not in papers and papers.count(HOLDS) > len(papers) / 2


def test_faster():
    time_s = means("fig2", "mean_time_s")
    newton, nested = (time_s[name] / time_s["fixed_point"] for name in ("ellipsoid", NESTED))
    assert newton[2] < 1 < newton[20] < nested[20]
    ratios = f"{format_number(newton[20], 2)} or {format_number(nested[20], 2)} times"
    assert f"With 20 users it is {ratios}" in findings(STORED)[0][FOUND]
    assert (nested > 1).all() and (newton.loc[10:] > 1).all() and newton[4] < 1.4


def test_as_accurate():
    misses = means("fig2_accuracy", "mean_misses_accuracy")[["ε = 0.001", BEST]]
    can_miss = 1 - means("fig2_accuracy", "mean_optimum_below_accuracy")[misses.columns]
    assert misses.max(axis=None) < 0.01 and (misses / can_miss).max(axis=None) < 0.015
    operations = means("fig2_accuracy", "mean_operations")
    np.testing.assert_array_equal(operations[BEST], operations["ellipsoid"])
    loss = means("fig2_accuracy", "mean_relative_loss").loc[10:]
    assert (can_miss.loc[10:] < 0.5).all(axis=None) and (loss["ε = 0.001"] < loss[BEST]).all()
    assert can_miss.loc[20].between(0.05, 0.15).all()
    assert f"for {1 - can_miss[BEST][20]:.0%} of the random" in findings(STORED)[1][FOUND]
    strong = means("fig3_accuracy", "mean_misses_accuracy").loc[30]
    assert strong[["ε = 0.001", BEST]].between(0.4, 0.6).all() and strong["ε = 0.0001"] == 0


def test_fairer():
    gaps, tightened = means("fig3", "mean_spread"), means("tolerance", "mean_spread")["ellipsoid"]
    assert gaps["fixed_point"].max() < 1e-3 and gaps["ellipsoid"].min() > 1e-2
    assert tightened.is_monotonic_increasing and 1e-6 < tightened[1e-8] / tightened[1e-2] < 1e-2


def test_our_repair():
    equal, tight = "Our repair, rtol = 0.001", "Our repair, rtol = 1e-6"
    gap, time_s = (means("fig3_repair", f"mean_{name}") for name in ("spread", "time_s"))
    assert (gap[tight] < gap["fixed_point"]).all() and (time_s[tight] < time_s["fixed_point"]).all()
    assert gap[tight].max() < 1e-3 < gap[equal].min()
    time_s = means("fig2_repair", "mean_time_s").loc[20]
    assert time_s[tight] > 5 * time_s["fixed_point"]


def test_most_of_the_ellipsoid_methods_loss_comes_from_our_choice_of_its_output():
    loss = means("fig2_repair", "mean_relative_loss")
    assert (loss[BEST] < loss["ellipsoid"] / 2).all()


def test_the_proofs_and_the_inner_loop():
    errors = [text for claim in STORED for text in claim["errata"]]
    assert sum(text.startswith("The proof of") for text in errors) == 2
    assert CLAIMS["speed"]["readings"]["100 times finer step"] == FAILS
    assert means("fig2_readings", "work_ratio")["100 times finer step"].max() < 1
    assert means("fig2_readings", "time_ratio")["100 times finer step"][20] > 1
    assert means("fig2", "share_converged")["fixed_point"].max() < 0.1


def test_the_two_answers_at_equal_accuracy_and_the_exact_solver():
    numbers = CLAIMS["equal_accuracy"]["numbers"]
    newton, nested = (outcomes(numbers["baselines"][name]) for name in ("newton", "bisection"))
    assert nested[10] == nested[20] == "faster"
    assert {newton[10], newton[20]} <= {"partly faster", "depends", "faster"}
    faster = [k for k, outcome in outcomes(numbers["points"]).items() if outcome == "faster"]
    assert 16 <= min(faster) <= max(faster) == 20
    time_s = means("equal_accuracy", "mean_time_s")
    assert (time_s["ellipsoid"] < time_s["fixed_point"]).loc[:10].all()
    assert all(p["fixed_point_within"] == p["ellipsoid_within"] == 1 for p in numbers["points"])
    assert (time_s.idxmin(axis=1) == "exact").all()


def changed(id, **fields):
    return [claim | fields if claim["id"] == id else claim for claim in [*STORED, MATCHES]]


@pytest.mark.parametrize(
    ("claims", "differs"),
    [
        (changed("speed", condition="for K ≥ 12"), None),
        (changed("speed", verdict=HOLDS), "verdicts"),
        (changed("reference", verdict=FAILS), "verdicts"),
        (changed("reference", verdict=NOT_RUN), "settings"),
        (changed("speed", settings_note="Other noise."), "settings"),
    ],
)
def test_only_a_run_like_the_reference_shows_it(claims, differs, printed):
    text = printed(claims)
    assert (why_not_shown(claims) is None) == (differs is None) == (HEADLINE in text)
    assert text.endswith(findings(STORED)[-1][FOUND]) or f"This run's {differs} differ" in text


@pytest.fixture
def printed(tmp_path, capsys, monkeypatch):
    def run(claims):
        (tmp_path / "claims.json").write_text(json.dumps(claims))
        print_verdicts(str(tmp_path / "claims.json"))
        return " ".join(capsys.readouterr().out.split())

    monkeypatch.setenv("COLUMNS", "160")
    return run


def claim(id, verdict=HOLDS, **fields):
    return {"id": id, "claim": f"The claim of {id}.", "verdict": verdict} | fields


def test_the_terminal_keeps_our_questions_apart_and_names_a_variation_that_turns_a_verdict(printed):
    speed = claim("speed", CONDITIONAL, condition="for K = 6", readings={"Fresh slots": FAILS})
    papers, ours = printed([speed, claim("mine", source="ours")]).split("Our questions")
    assert "for K = 6" in papers and "mine" in ours and "mine" not in papers
    assert "The claim on speed fails if we vary one detail: “Fresh slots”." in ours
    assert "Fresh slots" not in printed([speed | {"survives": True}])


def test_the_terminal_takes_the_files_of_earlier_releases_and_refuses_a_damaged_one(printed):
    assert "The claim of speed. holds" in printed([claim("speed")])
    older = {"condition": "for K ≥ 18", "numbers": {"points": [{"users": 2, "share": 0.5}]}}
    text = printed([claim(id, CONDITIONAL, **older) for id in ("speed", "accuracy")])
    assert text.count("for K ≥ 18") == 2
    with pytest.raises(UserError, match="damaged"):
        printed([1])
