"""The gallery shows every example, and each picture is what its example draws today."""

import gallery
import numpy as np
import pytest
from PIL import Image
from plotting import aggregated, planned
from running import ROOT

from wpcn.plots.figures import draw, save

NAMES = sorted(path.stem for path in ROOT.glob("examples/*.yaml"))
HINT = "Run `python docs/scripts/gallery.py`, and then `make docs`."


def test_every_example_stands_beside_the_picture_that_was_made_from_it():
    assert sorted(gallery.NAMES) == NAMES == sorted(p.stem for p in gallery.PICTURES.iterdir())
    page = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    for name in NAMES:
        assert f"(../examples/{name}.yaml)" in page and f"gallery/{name}.png" in page, HINT
        with Image.open(gallery.PICTURES / f"{name}.png") as picture:
            assert picture.text["study"] == gallery.digest(name), HINT


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in NAMES if name != "own_allocator"])  # it is timed
def test_a_picture_is_what_its_example_draws(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    figure = draw(aggregated(planned(gallery.study(name))))
    for kind in "pdf", "png":  # in the pipeline's order, since the first settles the layout
        save(figure, f"s.{kind}", kind)
    with Image.open(gallery.PICTURES / f"{name}.png") as picture:
        stored, drawn = np.array(picture.convert("RGB"), int), gallery.shrunk("s.png")
    assert stored.shape == np.shape(drawn), HINT
    # The stored picture has fewer colours.
    assert (np.abs(stored - drawn).max(axis=2) > 60).mean() < 1e-4, HINT
