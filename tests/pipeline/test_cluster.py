"""The workflow through the Slurm profile. `make test-cluster` starts the Slurm."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from pages import read_blocks
from running import ROOT, Project, assert_same_tables

import wpcn

pytestmark = pytest.mark.cluster
SLURM = [
    *("--profile", ROOT / "workflow/profiles/slurm", "--cores", "64"),
    *("--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "1"),
]


def submitted(project):
    """What Slurm knows of the project's jobs."""
    listing = subprocess.check_output(["scontrol", "--oneliner", "show", "jobs"], text=True)
    lines = [line for line in listing.splitlines() if str(project.folder) in line]
    return [dict(re.findall(r"(\w+)=(\S*)", line)) for line in lines]


def test_slurm_gives_the_tables_of_a_local_run(finished, tmp_path):
    project = Project(tmp_path / "Zoë's run")
    project.run(*SLURM, "--config", "studies={fig3: {atol: 1e-3}}", timeout=1500)
    assert_same_tables(project, finished)
    claims = [
        json.loads((p.folder / "results/claims.json").read_bytes()) for p in (project, finished)
    ]
    assert claims[0][:4] == claims[1][:4]

    jobs = submitted(project)
    assert {job["Comment"].split("_")[1] for job in jobs} == {
        "generate",
        "allocate",
        "time",
        "probe",
    }
    assert {job["NumCPUs"] for job in jobs} == {"1"}
    assert "Nothing to be done" in project.run(*SLURM)


def test_a_retry_asks_for_more_and_a_timed_job_can_have_a_whole_node(tmp_path):
    (tmp_path / "flaky.py").write_text(
        "import pathlib, sys, numpy\n"
        "def go(gamma):\n"
        "    if 'wpcn.study.timing' not in sys.modules and not pathlib.Path('tried').exists():\n"
        "        pathlib.Path('tried').touch()\n"
        "        raise MemoryError\n"
        "    return numpy.full((len(gamma), 2), 0.5)\n"
    )
    study = {"distances_m": [5], "allocators": ["flaky.py:go"], "plot": "time"}
    project = Project(tmp_path, {"studies": {"flaky": study}})
    whole_node = "--set-resources", "time:slurm_extra='--exclusive'"
    project.run(*SLURM, *whole_node, "--", "figures/flaky.pdf", timeout=1500)
    jobs = submitted(project)
    first, second = (job for job in jobs if "allocate" in job["Comment"])
    assert int(second["MinMemoryNode"][:-1]) == 2 * int(first["MinMemoryNode"][:-1])
    assert second["TimeLimit"] > first["TimeLimit"]
    assert [job["OverSubscribe"] for job in jobs if "_time" in job["Comment"]] == ["NO"]


def test_a_replaced_configuration_antennas_and_a_random_allocator_give_the_local_numbers(tmp_path):
    study = yaml.safe_load((ROOT / "examples/antennas.yaml").read_bytes())["studies"]["antennas"]
    study |= {"antennas": [1, 4], "realizations": 30}
    study["allocators"] = ["exact", {"use": "../dice.py:go", "per_instance": True}]
    (tmp_path / "dice.py").write_text("def go(g, rng): return rng.dirichlet([1] * (len(g) + 1))")
    # Merged with our fig3, it would have other settings, and so other keys.
    config = {"studies": {"fig3": study}}
    local = Project(tmp_path / "local", config)
    cluster = Project(tmp_path / "cluster", config | {"chunk_size": 20})
    local.run("--replace-workflow-config", "--", "figures/fig3.pdf")
    cluster.run(*SLURM, "--replace-workflow-config", "--", "figures/fig3.pdf", timeout=1500)
    frames = [
        wpcn.load("fig3", each.folder).drop(columns="covariance") for each in (local, cluster)
    ]
    assert frames[0].equals(frames[1])


TINY = {"studies": {"tiny": {"distances_m": [5], "realizations": 3}}}


@pytest.mark.parametrize("folder", ["c$(touch x) `touch x`", "Zoë's run"])
def test_names_stay_text(tmp_path, folder):
    project = Project(tmp_path / folder, TINY)
    (project.folder / "c$(touch x).yaml").write_text("seed: 1")
    files = "--configfile", "mine.yaml", "c$(touch x).yaml"
    minutes = "--set-resources", "allocate:runtime=120*2**(attempt-1)"  # as in the manual
    project.run(*SLURM, *files, *minutes, "--", "figures/tiny.pdf", timeout=600)
    assert len(wpcn.load("tiny", project.folder)) and not list(tmp_path.rglob("x"))
    jobs = submitted(project)
    assert [job["TimeLimit"] for job in jobs if "allocate" in job["Comment"]] == ["02:00:00"]


@pytest.mark.parametrize(
    ("folder", "arguments", "advice"),
    [
        ("it's $(touch x)", SLURM, "Rename it"),
        ("run", [*SLURM, "--config", "studies={tiny: {figure: {title: '$(touch x)'}}}"], "move it"),
        ("$(touch x)", ["--executor", "slurm", "--jobs", "1"], "--slurm-pass-command-as-script"),
    ],
)
def test_names_that_a_shell_would_run_are_refused(tmp_path, folder, arguments, advice):
    project = Project(tmp_path / folder, TINY)
    assert advice in project.run(*arguments, "--", "figures/tiny.pdf", fails=True, timeout=600)
    assert not submitted(project) and not list(tmp_path.rglob("x"))


def test_own_channels_beams_parameters_and_data_give_the_numbers_of_python(tmp_path):
    (tmp_path / "size.txt").write_text("1e-3")
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "def draw(rng, realizations, users, antennas):\n"
        "    parts = rng.normal(size=(realizations, users, antennas, 2))\n"
        f"    return np.loadtxt({str(tmp_path / 'size.txt')!r}) * parts @ [1, 1j]\n"
    )
    study = {"users": 2, "antennas": 2, "realizations": 30, "parameters": {"error": [0, 0.5]}}
    study["channels"] = {"use": "mine.py:draw", "quantity": "amplitude", "depends_on": "size.txt"}
    study["beamforming"] = f"{ROOT}/examples/matched_beam.py:beam"
    project = Project(tmp_path, {"chunk_size": 20, "studies": {"mine": study}})
    project.run(*SLURM, "--", "figures/mine.pdf", timeout=1500)
    ours = wpcn.run("mine", config=tmp_path / "mine.yaml", chunk_size=7, keep_draws=True).draws
    assert ours["joint_loss"].equals(wpcn.load("mine", tmp_path)["joint_loss"])


def test_an_own_problem_gives_the_table_of_python(tmp_path):
    study = yaml.safe_load((ROOT / "examples/circuit_power.yaml").read_bytes())["studies"]
    study["circuit_power"] |= {"realizations": 30, "parameters": {"circuit_uw": 20}}
    study["circuit_power"]["allocators"].append("numerical")
    shutil.copy(ROOT / "examples/circuit_power.py", tmp_path)
    project = Project(tmp_path, {"studies": study})
    project.run(*SLURM, "--", "figures/circuit_power.pdf", timeout=1500)
    ours = wpcn.run("circuit_power", config=tmp_path / "mine.yaml").table
    pd.testing.assert_frame_equal(ours, project.table("circuit_power"))


def test_a_channel_dictionary_and_the_numerical_optimum_give_the_local_draws(tmp_path, monkeypatch):
    shutil.copy(ROOT / "tests/releases/5/mine.py", tmp_path)
    project = Project(
        tmp_path, yaml.safe_load((ROOT / "tests/releases/5/stored.yaml").read_bytes())
    )
    project.run(*SLURM, "--", "figures/surface.pdf", timeout=1500)
    monkeypatch.chdir(tmp_path)
    local = wpcn.run("surface", config="mine.yaml", keep_draws=True).draws
    pd.testing.assert_frame_equal(wpcn.load("surface"), local, check_exact=True)


def set_qos(*limits):
    command = ["sacctmgr", "--immediate", "modify", "qos", "normal", "set", *limits]
    subprocess.run(command, check=True)


def test_the_manuals_command_waits_at_a_limit_on_jobs_and_ends_at_one_on_time(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy\ndef go(gamma): return numpy.full((len(gamma), 2), 0.5)\n"
    )
    study = {"distances_m": [5], "p_max_dbm": [0, 10], "allocators": ["mine.py:go"]}
    project = Project(tmp_path, {"studies": {"mine": study}})
    project.command()  # which writes the configuration
    blocks = read_blocks(ROOT / "docs/how-to/run-on-a-cluster.md")
    text = next(block.code for block in blocks if block.language == "sh")
    text = text.replace("\\\n", "").replace("ACCOUNT", "lab").replace("PARTITION", "all")
    program, *arguments = shlex.split(text)
    command = [Path(sys.executable).with_name(program), *arguments]
    command += ["--slurm-init-seconds-before-status-checks", "2"]
    options = {"cwd": tmp_path, "capture_output": True, "text": True, "timeout": 240}

    try:
        set_qos("MaxSubmitJobsPerUser=1", "MaxWall=1", "Flags=DenyOnLimit")
        refused = subprocess.run(command, **options)
        set_qos("MaxWall=-1")
        done = subprocess.run(command, **options)
    finally:
        set_qos("MaxSubmitJobsPerUser=-1", "MaxWall=-1", "Flags-=DenyOnLimit")

    assert refused.returncode and "QOSMaxWallDurationPerJobLimit" in refused.stderr
    assert not done.returncode, done.stderr
    assert done.stderr.count("QOSMaxSubmitJobPerUserLimit") == 1
    assert [job["JobState"] for job in submitted(project)] == ["COMPLETED"] * 3
    assert {path.stem for path in project.files("figures/*")} == {"mine"}
    ours = wpcn.run("mine", config=tmp_path / "mine.yaml").table
    pd.testing.assert_frame_equal(ours, project.table("mine"))
