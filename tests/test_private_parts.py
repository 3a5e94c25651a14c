"""What we use of our libraries' private parts. These fail first when a library changes."""

import ast
import inspect
import re

import numba
import pytest
import snakemake.jobs
from llvmlite.binding import ffi
from running import ROOT
from snakemake.api import ConfigSettings, ResourceSettings, SnakemakeApi

from wpcn.numerics import jit
from wpcn.pipeline.adapter import SnakemakeAdapter

SOURCES = {
    path.relative_to(ROOT / "src/wpcn").as_posix(): path.read_text(encoding="utf-8")
    for path in (ROOT / "src/wpcn").rglob("*.py")
}


@pytest.mark.parametrize(
    ("pattern", "place"),
    [
        # cgutils and typeconv belong to Numba's documented interface for extensions.
        (r"numba\.core\.(?!typeconv)|llvmlite\.binding", "numerics/jit.py"),
        (r"snakemake\.jobs|\bworkflow\.(dag|modifier|\w+_settings)", "pipeline/adapter.py"),
        (r"snakemake_executor_plugin_slurm", "pipeline/slurm.py"),
        (r"joblib\.externals", "study/user/imports.py"),
    ],
)
def test_each_library_has_one_place(pattern, place):
    assert [name for name, text in SOURCES.items() if re.search(pattern, text)] == [place]


def test_numba_takes_our_folder_and_has_the_locks_that_a_fork_waits_for():
    def twice(x):
        return 2 * x

    assert jit.kernel(numba.float64)(twice).run(2.0) == 4
    assert list(jit.cache_folder(twice).glob("*.nbc"))
    for lock in ffi.lib._lock._lock, jit.global_compiler_lock:
        lock.acquire()
        lock.release()


def test_snakemakes_workflow_has_all_that_the_adapter_reads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Snakefile").write_text("rule all:\n    input: []\n")
    with SnakemakeApi() as api:
        workflow = api.workflow(
            ResourceSettings(cores=1), ConfigSettings(config={"seed": 1})
        )._workflow
        assert SnakemakeAdapter(workflow, {}).overrides == ["seed=1"]
        code = ast.unparse(ast.parse(SOURCES["pipeline/adapter.py"]))
        names = set(re.findall(r"\bworkflow\.([a-z_]+)", code))
        assert len(names) > 10 and not names - set(dir(workflow))
    assert "get_script_mtime(" in inspect.getsource(snakemake.jobs.Job)
