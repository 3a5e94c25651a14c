"""Only the content of a user's files counts, and results may be dated in the future."""

import os
import time

import pytest
from running import OFF, Project

# Without checksums Snakemake goes by dates alone, as it does for large files.
BY_DATES = "--max-checksum-file-size", "0"


@pytest.mark.slow
def test_files_from_the_future_run_and_a_moved_folder_is_up_to_date(tmp_path):
    study = {"channels": {"file": "gains.csv", "quantity": "gain"}, "allocators": ["mine.py:even"]}
    drawn = {"channels": {"use": "mine.py:draw", "quantity": "gain"}, "users": 2}
    drawn |= {"depends_on": "gains.csv", "objective": "mine.py:first", "allocators": ["exact"]}
    project = Project(tmp_path / "first", {"studies": OFF | {"read": study, "drawn": drawn}})
    files = {
        "gains.csv": "4e-5,1e-5\n2e-5,3e-6\n",
        "mine.py": "def even(gamma): return [[0.4, 0.3, 0.3]] * len(gamma)\n"
        "def draw(rng, realizations, users): return 1e-5 * rng.random((realizations, users))\n"
        "def first(rates): return rates[:, 0]\n",
    }
    later = int(time.time()) + 3 * 3600
    for name, text in files.items():
        (project.folder / name).write_text(text)
        os.utime(project.folder / name, (later, later))
    project.run()
    project.folder = project.folder.rename(tmp_path / "second")
    assert not project.pending()
    assert {(project.folder / name).stat().st_mtime for name in files} == {later}


def date_results_ahead(project):
    for file in project.files("results/**/*") + project.files("figures/*"):
        later_ns = file.stat().st_mtime_ns + 3 * 3600 * 10**9
        os.utime(file, ns=(later_ns, later_ns))


@pytest.mark.slow
def test_a_run_goes_on_from_results_of_a_clock_that_is_ahead(project):
    date_results_ahead(project)
    log = project.run("figures/fig3.pdf", "--forcerun", "aggregate", *BY_DATES)

    assert "rule plot:" in log and "rule allocate:" not in log
    # The figure is up to date. What was made from the old aggregate is not.
    assert project.pending(*BY_DATES) == {"verify": 1, "provenance": 1, "report": 1}


@pytest.mark.slow
def test_channels_drawn_again_under_future_dates_reach_all_figures_without_a_target(project):
    date_results_ahead(project)
    log = project.run("--forcerun", "generate", *BY_DATES)
    assert log.count("rule plot:") == 2
    assert not project.pending(*BY_DATES)
