"""The manual's lists are complete, and say what the code and the stored run do."""

import ast
import json
import re
from fnmatch import fnmatchcase

import jsonschema
import pyarrow.parquet as pq
import pytest
import yaml
from generate import generated
from running import ROOT, make_plan

import wpcn
from wpcn.config.layers import load_layered_config
from wpcn.solvers.search import OPTIONS, Numbers
from wpcn.study.metrics import METRICS
from wpcn.study.names import FIGURE_COLUMNS


def read(page):
    return (ROOT / f"docs/{page}.md").read_text(encoding="utf-8")


def names_in(text):
    return re.findall(r"`([^`\n]+)`", text)


def is_listed(name, page):
    """Say whether the page has this name. Its capitals, `…` and last numbers are wildcards."""
    patterns = [re.sub(r"[A-Z]{3,}|…|(?<=_)\d$", "*", listed) for listed in names_in(read(page))]
    return any(fnmatchcase(name, pattern) for pattern in patterns if pattern.strip("*"))


@pytest.mark.slow
def test_generated_parts_are_current():
    for path, content in generated().items():
        assert path.read_text(encoding="utf-8") == content, f"{path} is stale. Run `make docs`."


@pytest.mark.slow
def test_every_file_of_a_run_is_listed_with_its_columns(finished):
    files = [path for path in finished.files("[rf]*/**/*") if path.is_file()]
    assert len(files) > 20
    for path in files:
        assert is_listed(str(path.relative_to(finished.folder)), "reference/output-files"), path
        for column in pq.read_schema(path).names if path.suffix == ".parquet" else []:
            assert is_listed(column, "reference/output-files"), f"{path}: {column}"


def test_every_column_of_a_figures_table_is_listed():
    unlisted = {name for name in FIGURE_COLUMNS if not is_listed(name, "reference/output-files")}
    assert unlisted == {"rate", "sum_rate"}  # which stand in place of min_rate in a cdf


def test_every_metric_is_listed():
    for name, metric in METRICS.items():
        written = name if metric.first_number is None else f"{name}_{metric.first_number}"
        assert "@" in name or written in names_in(read("reference/figures"))


def test_every_public_name_and_every_target_of_make_is_listed():
    assert set(wpcn.__all__) <= set(names_in(read("reference/python")))
    targets = re.findall(r"(?m)^([a-z-]+):(?!=)", (ROOT / "Makefile").read_text(encoding="utf-8"))
    assert {f"make {target}" for target in targets} <= set(names_in(read("reference/commands")))


def test_the_messages_that_the_manual_quotes_are_in_the_source():
    sources = [path.read_text(encoding="utf-8") for path in ROOT.glob("src/wpcn/**/*.py")]
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    texts = "\n".join(str(node.value) for node in nodes if isinstance(node, ast.Constant))
    quotes = re.findall(r"(?m)^> (.+)", read("how-to/fix-a-warning"))
    assert len(quotes) > 10
    for quote in quotes:
        for part in quote.split("…"):
            assert part.strip() in texts


def test_the_reference_was_made_with_todays_configuration():
    stored = json.loads((ROOT / "figures/reference/provenance.json").read_bytes())["studies"]
    assert {name: study["points"] for name, study in stored.items()} == {
        study.name: [at.record for at in study.points]
        for study in make_plan(*load_layered_config([], {}, replace=False, note=pytest.fail))
    }, "Run `make reference`."


def test_the_schema_takes_our_configurations_and_refuses_a_misspelt_key():
    schema = json.loads((ROOT / "workflow/config.schema.json").read_bytes())
    for path in ROOT / "config.yaml", *ROOT.glob("examples/*.yaml"):
        jsonschema.validate(yaml.safe_load(path.read_bytes()), schema)
    ranges = {"p_max_dbm": "0:10:30", "users": "2:10", "distances_m": [5, "10:5:20"]}
    jsonschema.validate({"studies": {"fig2": ranges}}, schema)
    for study in {"realisations": 5}, {"p_max_dbm": "high"}:
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate({"studies": {"fig2": study}}, schema)


def test_every_option_and_each_of_its_words_is_explained():
    choices = read("explanation/paper-methods").partition("## Variations")[0]
    named = set(re.findall(r"\w+", " ".join(names_in(choices))))
    article = (ROOT / "src/wpcn/reproduction/article.html.jinja").read_text(encoding="utf-8")
    for key, option in OPTIONS.items():
        assert f'"{key}": "' in article
        assert {key, *(() if isinstance(option.values, Numbers) else option.values)} <= named


def test_the_files_in_the_tour_of_the_code_exist():
    paths = re.findall(r"`([\w.]+/[\w./]*)`", read("how-to/change-the-code"))
    missing = {p for p in paths if not ((ROOT / p).exists() or (ROOT / "src/wpcn" / p).exists())}
    assert paths and missing <= {"results/"}
