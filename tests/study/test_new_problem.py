"""The manual's recipe for a built-in problem: one file and one line."""

import shutil

import numpy as np
import pytest
from running import OFF, ROOT, Project, copy_checkout

import wpcn


@pytest.mark.slow
def test_noma(tmp_path):
    study = {"objective": "noma", "distances_m": [4, 6], "realizations": 9, "plot": "loss"}
    study["allocators"] = ["optimum", "equal_time"]
    project = Project(tmp_path / "run", {"studies": OFF | {"mine": study}})
    project.checkout = copy_checkout(tmp_path / "checkout")
    problems = project.checkout / "src/wpcn/problems"
    shutil.copy(ROOT / "tests/study/noma.py", problems)
    listing = problems / "__init__.py"
    listing.write_text(listing.read_text().replace("MODULES = {", 'MODULES = {"noma": "noma", '))
    project.run("figures/mine.pdf")

    gamma = wpcn.draw_channels(9, distances_m=[4, 6]).gamma
    best, third = wpcn.max_sum(gamma).value, 2 / 3 * np.log2(1 + gamma.sum(axis=1) / 2)
    draws = wpcn.load("mine", project.folder)
    np.testing.assert_allclose(draws["value"], [*best, *third])
    np.testing.assert_allclose(draws["relative_loss"][9:], 1 - third / best)
