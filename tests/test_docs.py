"""The docs say what the code and the reference results do."""

import json
import re
import runpy

import jsonschema
import pytest
import yaml
from running import ROOT

from wpcn.plots.views import COLUMNS
from wpcn.solvers.catalog import CATALOG
from wpcn.studies.layers import load
from wpcn.studies.plan import make_plan

PAGES = {
    path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
DEFAULTS = yaml.safe_load((ROOT / "config.yaml").read_bytes())


def blocks(language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", "".join(PAGES.values()))


def test_generated_parts_are_current():
    for path, content in runpy.run_path(ROOT / "docs/generate.py")["generated"]().items():
        assert path.read_text(encoding="utf-8") == content, f"{path} is stale. Run `make docs`."


def test_the_reference_was_made_with_todays_configuration():
    stored = json.loads((ROOT / "figures/reference/provenance.json").read_bytes())["studies"]
    studies = make_plan(load(DEFAULTS), []).studies
    assert stored == {name: study.facts for name, study in studies.items()}, "Run `make reference`."


def test_the_schema_takes_our_configurations_and_refuses_a_misspelt_key():
    schema = json.loads((ROOT / "workflow/config.schema.json").read_bytes())
    for path in ROOT / "config.yaml", *ROOT.glob("examples/*.yaml"):
        jsonschema.validate(yaml.safe_load(path.read_bytes()), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"studies": {"fig2": {"realisations": 5}}}, schema)


def test_every_allocator_and_plot_is_listed():
    page = PAGES[ROOT / "docs/configuration.md"]
    assert [name for name in [*CATALOG, *COLUMNS] if f"\n| `{name}` |" not in page] == []


def test_the_configurations_in_the_docs_make_a_plan(tmp_path):
    (tmp_path / "gains.csv").write_text("4e-5,1e-5\n2e-5,3e-6\n")
    plans = [make_plan(load(DEFAULTS, yaml.safe_load(text)), [tmp_path]) for text in blocks("yaml")]
    assert plans and all(plan.studies for plan in plans)


@pytest.mark.parametrize("code", blocks("python"))
def test_the_python_in_the_docs_runs(code, capsys):
    exec(code, {})
    assert float(capsys.readouterr().out.split()[0]) > 0


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for file, anchor in re.findall(r'(?:\]\(|src=")([^)"#]*)#?([^)"]*)', text):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), f"{page.name}: {file}"
            headings = re.findall(r"(?m)^#+ (.+)", PAGES[target].lower()) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
