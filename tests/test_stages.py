"""The stages of the workflow, called directly."""

import re
from types import SimpleNamespace

import draws
import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

from wpcn.errors import UserError
from wpcn.files import tables
from wpcn.plots.draw import PANELS, draw
from wpcn.plots.views import view
from wpcn.solvers import solve as api
from wpcn.solvers.equal_time import equal_time
from wpcn.stages.aggregate import aggregate
from wpcn.stages.allocate import allocate
from wpcn.stages.job import job
from wpcn.stages.plot import plot
from wpcn.stages.timing import run_interleaved
from wpcn.studies.results import StudyResult


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_study(chunks, allocators=("exact",), files=None, kind="time"):
    settings = {"allocators": allocators, "objective": "max_min", "rtol": 1e-2}
    for n, gamma in enumerate(chunks):
        tables.write(f"in/{n}", tables.from_arrays({"gamma": gamma}))
        allocate(settings, files or {}, 0, f"in/{n}", f"draws/{n}", f"summary/{n}")
    parts = [(2, f"draws/{n}", f"summary/{n}") for n in range(len(chunks))]
    aggregate({"parameter": "users", "plot": kind, "points": [settings]}, parts, "out/table")
    return StudyResult.read("out/table")


def own(body, tmp_path, name="mine.py:go"):
    (tmp_path / "mine.py").write_text(f"import numpy as np\ndef go(gamma):\n    {body}\n")
    return {"allocators": ["exact", name], "files": {name: "mine.py"}}


def test_merged_chunks_give_the_statistics_of_all_draws():
    gamma = draws.fig2(3001, 2)
    found = run_study(np.split(gamma, [1, 700]), ["equal_time"])
    rates = draws.rates(gamma, np.full((3001, 3), 1 / 3))
    row = found.metric("equal_time", "rate_2").iloc[0]
    assert row["mean"] == pytest.approx(rates[:, 1].mean(), rel=1e-13)
    assert row["ci95"] == pytest.approx(
        stats.t.ppf(0.975, 3000) * stats.sem(rates[:, 1]), rel=1e-12
    )
    loss = 1 - rates.min(axis=1) / api.max_min(gamma).value
    row = found.metric("equal_time", "relative_loss").iloc[0]
    assert row["median"] == pytest.approx(np.median(loss), rel=0.0028)
    assert row["median_low"] <= row["median"] <= row["median_high"]


def test_allocators_are_warmed_up_and_take_turns_over_the_same_draws():
    log = []

    def call(name):
        def record(gamma, *outputs):
            log.append((name, int(gamma[0, 0])))
            return float(gamma.sum())

        return record

    gamma = np.arange(1.0, 257)[:, None]
    runs = run_interleaved({"each": (call("each"), True), "all": (call("all"), False)}, gamma)
    assert log[:3] == [("each", 1), ("each", 2), ("all", 1)]
    turns = [name for name, first in log[3:] if first % 64 == 1]
    assert turns == ["each", "all", "all", "each"] * 2
    np.testing.assert_array_equal(runs["each"].time_s, gamma[:, 0])
    assert runs["all"].time_s.mean() == gamma.mean() and runs["all"].timings == 4


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return gamma", "returned shape (5, 2)"),
        ("return None", "returned shape ()"),
        ("return np.full((len(gamma), 3), 0.1j)", "of complex128"),
        ("return np.full((len(gamma), 3), np.nan)", "NaN or infinity for realization 0"),
        ("return np.full((len(gamma), 3), -0.1)", "a negative time"),
        ("return np.full((len(gamma), 3), 0.34)", "overruns the frame"),
        ("return 1 / 0", "failed at line 3: ZeroDivisionError"),
    ],
)
def test_a_faulty_allocator_is_reported_under_its_name(body, message, tmp_path):
    with pytest.raises(UserError, match=r"mine\.py:go .*" + re.escape(message)):
        run_study([draws.fig2(5, 2)], **own(body, tmp_path))


def test_an_own_allocator_may_round_and_may_overwrite_its_input(tmp_path):
    body = "gamma[:] = 9; return np.full((len(gamma), 3), 1 / 3, np.float32)"
    found = run_study([draws.fig2(5, 2)], **own(body, tmp_path))
    expected = draws.rates(draws.fig2(5, 2), np.full((5, 3), 1 / 3)).min(axis=1).mean()
    assert found.metric("mine.py:go", "value")["mean"].item() == pytest.approx(expected, rel=1e-12)


def test_a_failed_certificate_stops_the_job(monkeypatch):
    monkeypatch.setitem(KERNELS, "exact", equal_time)
    with pytest.raises(UserError, match="certificate failed"):
        run_study([draws.fig2(5, 2)], ["fixed_point"])


def test_a_job_refuses_a_file_that_changed_after_planning(tmp_path, monkeypatch):
    monkeypatch.setattr("os.environ", {})
    (tmp_path / "h.csv").write_text("1")
    snakemake = SimpleNamespace(params={"digests": {"h.csv": "0"}}, threads=1, log=["log"])
    with pytest.raises(SystemExit), job(snakemake):
        pass
    assert "h.csv changed during the run" in (tmp_path / "log").read_text()


def test_a_flipped_bit_and_a_newer_format_are_noticed(tmp_path, monkeypatch):
    tables.write("a/b", pa.table({"x": np.random.default_rng(0).random(1000)}))
    with monkeypatch.context() as patch:
        patch.setattr(tables, "FORMAT_VERSION", 0)
        with pytest.raises(UserError, match="a/b has format version 1"):
            tables.read("a/b")
    data = bytearray((tmp_path / "a/b").read_bytes())
    data[4000] ^= 1
    (tmp_path / "a/b").write_bytes(data)
    with pytest.raises(UserError, match="a/b is truncated, damaged"):
        tables.read("a/b")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", PANELS)
@pytest.mark.parametrize("count", [1, 70])
def test_every_plot_fits_a_column_embeds_its_fonts_and_keeps_names_as_text(kind, count, tmp_path):
    mine = own("return np.full((len(gamma), 3), 0.3)", tmp_path, name=r"_<b>$\x$.py:go")
    run_study([draws.fig2(count, 2)], kind=kind, **mine)
    plot("out/table", "pdf", "png", "csv", "html")
    pdf = (tmp_path / "pdf").read_bytes()
    assert b"/MediaBox [ 0 0 252 " in pdf and b"/FontFile2" in pdf
    assert b"/Type3" not in pdf and b"/Subtype /Image" not in pdf and b"Date" not in pdf
    assert "&lt;b&gt;" in (tmp_path / "html").read_text()


def test_a_timing_figure_that_mixes_cpus_says_so():
    table = view(run_study([draws.fig2(5, 2)]))
    assert draw(table, "time", ["one"]).axes[0].get_title() == ""
    assert "mix 2 CPU models" in draw(table, "time", ["one", "other"]).axes[0].get_title()
