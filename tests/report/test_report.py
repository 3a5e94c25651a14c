"""The article says what the run found. Most of these runs are made up."""

import base64
import html
import json
import re
import struct
from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd
import pytest
from running import OFF, ROOT, Project, make_plan

from wpcn.config.figure import KINDS, Kind
from wpcn.config.layers import config_from_mappings
from wpcn.locations import REFERENCE
from wpcn.pipeline import dag, paths
from wpcn.plots import columns, kinds
from wpcn.plots.chart import Chart, Panel
from wpcn.plots.figures import draw
from wpcn.report import words
from wpcn.report.captions import caption, title
from wpcn.report.figures import MAX_ROWS, Figure
from wpcn.reproduction.article import render_article
from wpcn.reproduction.conclusion import FOUND, HEADLINE, OPENING, VERDICTS, findings
from wpcn.study.results.aggregate import Aggregate, Timing

PNG = bytes(16) + struct.pack(">II", 800, 600)
BOTH = ["fixed_point", "ellipsoid"]
FINE = {"use": "fixed_point", "label": "Fine", "options": {"step_factor": 0.01}}
METRICS = "value optimum relative_loss spread sum_rate min_rate jain rate_1 rate_2 tau_0 time_s"
METRICS += " operations updates outage@0.5 converged"


def study(name="mine", means=lambda metric, curve, at: None, **keys):
    """`means` gives a metric for a curve's name at the swept values, or None for 0.25."""
    keys = {"distances_m": [5, 10], "allocators": BOTH} | keys
    studies = {"fig2": {"distances_m": [5]}, name: {k: v for k, v in keys.items() if v is not None}}
    plan = next(
        p for p in make_plan(config_from_mappings({"studies": studies}), []) if p.name == name
    )
    rows = [
        dict(zip(plan.swept, at.values, strict=True))
        | {"point": n, "allocator": curve.name, "metric": metric}
        | {"mean": mean, "median": mean, "ci95": mean / 100, "count": 40, "boolean": False}
        for n, at in enumerate(plan.points)
        for curve in plan.curves
        for metric in METRICS.split()
        for given in [means(metric, curve.name, at.values)]
        for mean in [0.25 if given is None else given]
    ]
    timing = Timing("A CPU", 40, 5, {curve.name: "wall time" for curve in plan.curves})
    return Aggregate(plan, pd.DataFrame(rows), timing if plan.timed_realizations else None)


def claim(id, verdict="holds", **fields):
    texts = {key: f"The {key} of {id}." for key in ("claim", "rule", "evidence")}
    empty = dict.fromkeys(["condition", "survives", "readings_note", "settings_note"]) | {
        "survival": ""
    }
    empty |= {"errata": [], "readings": {}, "reading_conditions": {}}
    return {"id": id, "verdict": verdict, "source": "paper"} | texts | empty | fields


def page(*studies, claims=(), csv=b"allocator,mean\nexact,0.123456\n", provenance=None):
    return render_article([Figure(each, PNG, csv) for each in studies], claims, provenance)


class Parsed(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.data = [], []
        self.feed(re.sub(r"(?s)<style>.*?</style>", "", source))
        self.text = " ".join("".join(self.data).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.data.append(data)

    def all(self, attribute):
        return [each[attribute] for _, each in self.tags if attribute in each]


def test_a_caption_states_no_result_and_holds_the_notes():
    slow = {"use": "ellipsoid", "label": "Slow", "realizations": 7}
    keys = {"allocators": [*BOTH, slow], "realizations": 50, "plot": "time"}
    first, second = (caption(study(means=lambda *_, x=x: x, **keys)) for x in (1, 5))
    assert first == second and "50. Only the first 7 for “Slow”. Wall time: Algorithm 1" in first


def test_only_a_run_like_the_reference_opens_with_the_conclusion():
    stored = json.loads((REFERENCE / "claims.json").read_bytes())
    numbers = {judged["id"]: judged["numbers"] for judged in stored}
    claims = [claim(id, verdict, numbers=numbers[id]) for id, verdict in VERDICTS.items()]
    claims += [claim("reference", source="ours")]
    text = Parsed(page(claims=claims)).text
    assert text.index("Qian Sun") < text.index(f"{HEADLINE} {OPENING}") < text.index("The problem")
    assert all(row[FOUND] in text.partition("The problem")[0] for row in findings(claims))
    assert "All forms side by side" in text and "differ from those" not in text

    claims[-3] = claim("speed", "does not hold")
    opening, _, rest = Parsed(page(claims=claims)).text.partition("The problem")
    assert "verdicts differ" in opening and "claim of speed. does not hold" in opening
    assert opening.index("The paper's claim") < opening.index("Our own q") < opening.index("of ref")
    assert HEADLINE not in opening and "seldom" not in rest and "evidence of cause" in rest


def test_every_link_in_the_article_on_the_stored_verdicts_leads_somewhere():
    stored = json.loads((REFERENCE / "claims.json").read_bytes())
    parsed = Parsed(page(claims=[*stored, claim("reference", source="ours")]))
    anchors = {address.removeprefix("#") for address in parsed.all("href")}
    assert {"verdicts", "found-speed", "claim-lemma1"} <= anchors <= set(parsed.all("id"))


def test_errors_misprints_and_remarks_are_apart():
    notes = {"errata": ["False."], "misprints": ["A sign."], "remarks": ["Slow.", "Coarse."]}
    text = Parsed(page(claims=[claim("lemma2", **notes)])).text
    assert re.search(r"errors False\. Misprints \(1\) A sign\. Our remarks.*\(2\) Slow\.", text)


def test_the_variations_come_from_the_run():
    def judged(id, verdict, condition):
        readings = {"readings": {"Fine": verdict}, "reading_conditions": {"Fine": condition}}
        return claim(id, **readings, survives=bool(condition), readings_note="On few points.")

    readings = study(allocators=[*BOTH, FINE], plot="readings", part_of="fig2")
    claims = [judged("speed", "does not hold", None)]
    claims += [judged("fairness", "holds with conditions", "for K = 7")]
    text = Parsed(page(readings, claims=claims)).text
    assert "Fine step_factor: 0.01 Lemma 2's iteration ends" in text
    assert "does not hold holds for K = 7" in text
    assert "speed: On few points." in text
    assert not re.search(r"(?i)\breadings?\b|surviv|counted work", text)


def test_a_verdict_on_other_settings_says_so_at_the_top_too():
    text = Parsed(page(claims=[claim("speed", settings_note="Other noise."), claim("cause")])).text
    assert "This run's settings differ" in text and text.count("Other noise.") == 1


def test_the_parts_are_in_order_and_the_page_needs_nothing_else():
    provenance = {"seed": 7, "commit": "abc", "timed_jobs": [], "versions": {"numpy": "2"}}
    studies = study(), study("fig3"), study("work_precision", plot="work_precision"), study("fig2")
    studies += (study("tolerance_readings", part_of="fig2", allocators=[*BOTH, FINE]),)
    source = page(*studies, claims=[claim("speed")], provenance=provenance)
    parsed = Parsed(source)
    assert " ".join(parsed.all("id")) == (
        "summary problem method figures study-fig2 study-work_precision study-fig3 errors limits "
        "references appendix claim-speed studies study-mine variations study-tolerance_readings "
        "provenance"
    )
    tags = ["1 (the paper's Fig. 2)", "2 (ours)", "3 (the paper's Fig. 3)", "4 (study mine)"]
    assert re.findall(r"Figure (\d \(.*?\))", parsed.text) == tags
    assert len(parsed.all("src")) == 4 and "FineK = 20.250.25" in parsed.text
    for address in parsed.all("href") + parsed.all("src"):
        assert address.startswith("data:") or address.removeprefix("#") in parsed.all("id")
    assert not re.search(r"<script|<link|@import|url\(", source)
    assert json.loads(base64.b64decode(parsed.all("href")[-1].partition(",")[2])) == provenance


def test_the_numbers_are_rounded_and_the_whole_file_is_embedded():
    csv = b"allocator,mean\n" + b"1e3,0.123456\n" * (MAX_ROWS + 1)
    parsed = Parsed(page(study(), csv=csv))
    assert parsed.text.count("1e30.1235") == MAX_ROWS and f"of {MAX_ROWS + 1}." in parsed.text
    assert base64.b64decode(parsed.all("href")[0].partition(",")[2]) == csv


def test_only_the_rates_of_plain_max_min_are_told_that_the_lowest_counts():
    assert "Only the lowest rate" in caption(study(plot="user_rates"))
    for other in {"allocators": "exact", "weights": [1, 2]}, {"allocators": "max_sum"}:
        assert "lowest rate" not in caption(study(plot="user_rates", **other))


@pytest.mark.parametrize(
    ("share", "text"),
    [(0, "0%"), (1e-9, "under 0.001%"), (0.996, "99.6%"), (0.99999, "over 99.9%"), (1, "100%")],
)
def test_only_none_reads_as_none_and_only_all_as_all(share, text):
    assert words.format_percent(share) == text


def test_our_notation_is_typeset_and_a_users_is_not():
    assert words.typeset("P_max < 2.5e-03, 1e+04, “P_max 1e-3”") == (
        "P<sub>max</sub> &lt; 2.5×10⁻³, 10⁴, “P_max 1e-3”"
    )


def test_a_users_text_stays_text():
    label = '</p><i x="1">P_max &amp; {{ 1 + 1 }}'
    entry = {"use": "fixed_point", "label": label, "options": {"step_factor": 2}}
    readings = study(allocators=[*BOTH, entry], plot="readings", part_of="fig2")
    judged = claim("speed", readings={label: "holds"}, reading_conditions={label: None})
    source = page(readings, claims=[judged], csv=f"allocator\n{label}\n".encode())
    parsed = Parsed(source)
    assert not parsed.all("x") and parsed.text.count(label) >= 2  # the numbers, and the variations


def test_a_page_of_own_studies_says_nothing_of_the_papers_claims():
    parsed = Parsed(page(study(), claims=[claim("speed", "not run")]))
    assert parsed.all("id") == ["summary", "figures", "study-mine"]
    assert "Qian Sun" not in parsed.text


@pytest.mark.parametrize("name", ["page.css", "page.html.jinja"])
def test_an_edit_to_a_template_or_the_style_sheet_rebuilds_only_the_page(
    name, tmp_path, monkeypatch
):
    def keys():
        config = config_from_mappings({"studies": {"mine": MINE}})
        return {path: job.key for path, job in dag.all_jobs(config, make_plan(config, [])).items()}

    (tmp_path / "report").mkdir()
    monkeypatch.setattr(dag, "PACKAGE", tmp_path)
    (tmp_path / "report" / name).write_text("red")
    before = keys()
    (tmp_path / "report" / name).write_text("blue")
    assert [path for path, key in keys().items() if key != before[path]] == [paths.REPORT]


def front_page(project, *targets):
    project.run("--report", "report.html", "--", *targets)
    whole = (project.folder / "report.html").read_text("utf-8")
    [framed] = re.findall(r'srcdoc=\\"([^"]*)\\"', whole)  # inside a script's string
    return Parsed(html.unescape(json.loads(f'"{framed}"'))), whole


@pytest.mark.slow
def test_snakemakes_report_opens_with_the_article_and_leaves_out_what_is_stale(project):
    written = Parsed((project.folder / "results/report.html").read_text("utf-8"))
    first, whole = front_page(project)
    assert first.text == written.text and "out of date" not in whole
    assert {"claim-speed", "study-fig2", "study-fig3"} <= set(first.all("id"))

    project.config["studies"]["fig3"]["p_max_dbm"] = [0, 20]
    first, whole = front_page(project)
    assert "left out: the verdicts and the study fig3" in first.text
    assert "fig3 (out of date)" in whole and "fig2 (out of date)" not in whole
    assert first.all("id") == ["summary", "figures", "study-fig2"]


@pytest.mark.slow
def test_the_first_releases_pages_are_still_targets(project):
    project.run("results/verdicts/full.html", "results/verdicts/brief.html")
    pages = [Parsed(file.read_text("utf-8")) for file in project.files("results/verdicts/*")]
    assert ["claim-speed" in each.all("id") for each in pages] == [True, True]


MINE = {"distances_m": [5, 9], "realizations": 3, "allocators": [{"use": "exact", "label": "<b>"}]}


@pytest.mark.slow
def test_a_report_on_an_own_study_while_ours_were_never_built(tmp_path):
    project = Project(tmp_path, {"studies": {"mine": MINE}})
    project.run("figures/mine.pdf")
    first, _ = front_page(project, "figures/mine.pdf")
    assert first.all("id") == ["summary", "figures", "study-mine"]
    assert "<b>" in first.text and "left out" not in first.text


@pytest.mark.slow
def test_a_report_as_a_module_with_our_studies_switched_off(tmp_path):
    (tmp_path / "Snakefile").write_text(
        f"module wpcn:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n"
        "    config: config['inner']\n    prefix: 'guest'\n"
        "use rule * from wpcn as wpcn_*\n"
    )
    project = Project(tmp_path, {"inner": {"studies": OFF | {"mine": MINE}}})
    project.checkout = tmp_path
    project.run()
    assert front_page(project)[0].all("id") == ["summary", "figures", "study-mine", "provenance"]


def test_a_new_kind_of_plot_has_a_caption_and_a_figure(monkeypatch):
    def value(result):
        return Chart(columns.means(result, "value"), [Panel("Value", "mean_value")])

    monkeypatch.setitem(KINDS, "value", Kind("The objective"))
    monkeypatch.setattr(kinds, "value", value, raising=False)
    result = study(p_max_dbm=[0, 30])
    result.plan = replace(result.plan, plot="value")
    assert title(result.plan) == "The objective" and caption(result).startswith("Realizations")
    assert draw(result).axes[0].lines[0].get_xydata().tolist() == [[0, 0.25], [30, 0.25]]
