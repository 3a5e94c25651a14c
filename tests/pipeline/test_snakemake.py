"""The workflow as a guest: in another workflow, and on a storage plugin.

With the tests of earlier settings and of the cluster, these cover `SnakemakeAdapter`.
"""

import shutil

import pytest
from pages import read_blocks
from running import OFF, ROOT, Project, assert_same_tables, copy_checkout

import wpcn

pytestmark = pytest.mark.slow


def test_as_the_manuals_module_with_a_prefix_and_renamed_rules(finished, tmp_path):
    guest = copy_checkout(tmp_path / "checkout")
    (tmp_path / "host").mkdir()
    blocks = read_blocks(ROOT / "docs/how-to/run-the-workflow.md")
    [example] = [block.code for block in blocks if block.language == "snakemake"]
    (tmp_path / "host/Snakefile").write_text(example.replace("path/to/wpcn", "../checkout"))
    fig3 = finished.config["studies"]["fig3"] | {"p_max_dbm": 30}
    (tmp_path / "mine.py").write_text(
        "def go(g, share, name): return [[share, len(name) / 10]] * 3"
    )
    mine = {"distances_m": [5], "allocators": "mine.py:go", "realizations": 3}
    mine["parameters"] = {"share": "1e-5", "name": "10"}  # as YAML 1.1 reads 1e-5, and '10'
    project = Project(tmp_path, {"wpcn": {"studies": OFF | {"fig3": fig3, "mine": mine}}})
    project.checkout = tmp_path / "host"
    project.run()
    theirs = wpcn.load("fig3", finished.folder).query("p_max_dbm == 30")
    assert list(wpcn.load("fig3", tmp_path / "wpcn")["value"]) == list(theirs["value"])
    assert list(wpcn.load("mine", tmp_path / "wpcn").filter(like="tau_").iloc[0]) == [1e-5, 0.2]
    assert (tmp_path / "wpcn/results/report.html").exists() and not project.files("results")
    (guest / "scripts/allocate.py").touch()
    assert project.pending() == {}
    fig3["plot"] = "throughput"
    project.config["wpcn"]["studies"]["fig3"] = fig3
    assert project.pending("--rerun-triggers", "mtime")["wpcn_plot"] == 1


@pytest.mark.skipif(not shutil.which("rsync"), reason="the fs plugin needs rsync")
def test_on_a_storage_plugin(finished, tmp_path):
    project, store = Project(tmp_path / "work"), Project(tmp_path / "store")
    (project.folder / "h.csv").write_text("3.5,1.5\n2.5,7.5\n")
    shutil.copy(ROOT / "examples/heuristic.py", project.folder)
    project.config["studies"]["fig2"] = None
    project.config["studies"]["mine"] = {
        "channels": {"file": "h.csv", "quantity": "gamma"},
        "allocators": "heuristic.py:allocate",
        "plot": "time",
    }
    storage = "--default-storage-provider", "fs", "--default-storage-prefix", store.folder
    assert "Verdict" in project.run(*storage)
    assert_same_tables(store, finished, ["fig3"])
    assert len(wpcn.load("mine", store.folder)) == 2 and store.files("results/report.html")
    assert not project.files("results/**/*.parquet") and project.pending(*storage) == {}
    project.run(*storage, "--report", "all.html")
    page = (project.folder / "all.html").read_text()
    assert "(study mine)" in page and "Qian Sun" in page and "out of date" not in page


def test_replace_workflow_config_leaves_our_studies_out(tmp_path):
    project = Project(tmp_path, {"studies": {"mine": {"distances_m": [5]}}})
    assert project.pending("--replace-workflow-config")["plot"] == 1
