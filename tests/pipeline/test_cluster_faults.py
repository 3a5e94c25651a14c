"""Jobs that a real Slurm ends for us. `make test-cluster` starts it."""

import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
from running import ROOT, Project

import wpcn

pytestmark = pytest.mark.cluster
HOME = Path("/etc/slurm")
SLURM = [
    *("--profile", ROOT / "workflow/profiles/slurm", "--cores", "64"),
    *("--default-resources", "slurm_account='lab'", "slurm_partition='spare'"),
    *("--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "1"),
]
# A job says where it runs. At its first attempt, it then waits for its fault.
SOURCE = """
import os, pathlib, time, numpy

def go(gamma, fault):
    if job := os.getenv("SLURM_JOB_ID"):
        with pathlib.Path(f"{fault}.attempts").open("a") as attempts:
            is_first = attempts.tell() == 0
            print(job, os.environ["SLURMD_NODENAME"], file=attempts)
        if is_first and fault != "nothing":
            held = numpy.ones(160_000_000 if fault == "memory" else 1)
            time.sleep(600)
    return numpy.full((len(gamma), 2), 0.5)
"""
# The controller is frozen while the first `allocate` job is sent, and reads the request later.
SBATCH = f"""#!/bin/sh
controller=$(cat {HOME}/controller.pid)
case "$*" in *rule_allocate*) mkdir frozen 2>/dev/null && kill -STOP "$controller";; esac
trap 'kill -CONT "$controller"' EXIT
{shutil.which("sbatch")} "$@"
"""


def slurm(command):
    subprocess.run(command.split(), check=True)


def lose(node):
    slurm(f"scontrol update NodeName={node} State=down Reason=test")
    time.sleep(2)
    slurm(f"scontrol update NodeName={node} State=resume")


def lose_for_good(job, node):
    slurm(f"scontrol update JobId={job} Requeue=0")
    lose(node)


def silence_and_cancel(job, _):
    controller = int((HOME / "controller.pid").read_text())
    os.kill(controller, signal.SIGSTOP)
    for _ in range(150):  # until the run has met the silence
        time.sleep(1)
        logs = Path().glob(".snakemake/log/*.log")
        if any("controller does not answer" in log.read_text() for log in logs):
            break
    os.kill(controller, signal.SIGCONT)
    slurm(f"scancel {job}")


FAULTS = {
    "timeout": lambda job, _: slurm(f"scontrol update JobId={job} EndTime=now+2"),
    "cancelled": lambda job, _: slurm(f"scancel {job}"),
    "preempted": lambda _, node: slurm(f"sbatch -p all -w {node} -o /dev/null --wrap true"),
    "requeued": lambda _, node: lose(node),
    "lost": lose_for_good,
    "memory": lambda *_: None,
}


def project_with(folder, faults):
    (folder / "mine.py").write_text(SOURCE)
    study = {"distances_m": [5], "allocators": ["mine.py:go"], "parameters": {"fault": faults}}
    return Project(folder, {"studies": {"mine": study}})


def attempts(project, fault):
    file = project.folder / f"{fault}.attempts"
    return [line.split() for line in file.read_text().splitlines()] if file.exists() else []


def with_faults(project, faults, run):
    """Call `run`. When a fault's job has started, call that fault's function in `faults`."""
    with ThreadPoolExecutor() as pool:
        running, waiting = pool.submit(run), list(faults)
        while waiting and not running.done():
            time.sleep(0.2)
            for fault in [each for each in waiting if attempts(project, each)]:
                faults[fault](*attempts(project, fault)[0])
                waiting.remove(fault)
        return running.result()


@contextmanager
def forgetful():
    """`squeue` soon forgets a job that has ended, and so the plugin asks `sacct`."""
    before = (HOME / "slurm.conf").read_text()
    try:
        (HOME / "slurm.conf").write_text(before.replace("MinJobAge=3600", "MinJobAge=2"))
        slurm("scontrol reconfigure")
        yield
    finally:
        (HOME / "slurm.conf").write_text(before)
        slurm("scontrol reconfigure")


def test_one_run_meets_every_fault_and_ends_with_the_local_numbers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    project = project_with(tmp_path, list(FAULTS))
    arguments = *SLURM, "--slurm-requeue", "--", "figures/mine.csv"
    with forgetful():
        log = with_faults(project, FAULTS, lambda: project.run(*arguments, timeout=500))
    local = wpcn.run("mine", config=tmp_path / "mine.yaml").table
    pd.testing.assert_frame_equal(project.table("mine"), local)
    for fault in FAULTS:
        first, second = (job for job, _ in attempts(project, fault))
        assert (first == second) == (fault == "requeued"), log
    for state in "TIMEOUT", "CANCELLED", "PREEMPTED", "NODE_FAIL":
        assert f"SLURM status is: '{state}'" in log


def test_the_run_outlasts_a_silent_controller_and_still_watches_its_job(tmp_path, monkeypatch):
    """The run has one job, because the silence would also fail any job that was just starting."""
    monkeypatch.chdir(tmp_path)
    project = project_with(tmp_path, ["cancelled"])
    faults = {"cancelled": silence_and_cancel}
    arguments = *SLURM, "--", "figures/mine.csv"
    with forgetful():
        log = with_faults(project, faults, lambda: project.run(*arguments, timeout=400))
    assert "controller does not answer" in log
    assert "SLURM status is: 'CANCELLED'" in log
    assert len(attempts(project, "cancelled")) == 2, log


def test_a_job_runs_once_although_the_controller_froze_while_it_was_sent(tmp_path, monkeypatch):
    project = project_with(tmp_path, ["nothing"])
    sbatch = tmp_path / "bin/sbatch"
    sbatch.parent.mkdir()
    sbatch.write_text(SBATCH)
    sbatch.chmod(0o755)
    monkeypatch.setenv("PATH", str(sbatch.parent), prepend=os.pathsep)

    log = project.run(*SLURM, "--retries", "0", "--", "figures/mine.csv", timeout=300)
    while subprocess.check_output(["squeue", "--noheader"]):  # a second copy could still run
        time.sleep(1)

    assert log.count("We wait, and submit again.") == 1
    assert len(attempts(project, "nothing")) == 1, log


def test_without_retries_the_run_names_the_job_and_keeps_the_others(tmp_path):
    project = project_with(tmp_path, ["nothing", "preempted"])
    project.command()  # which writes the configuration
    command = [Path(sys.executable).with_name("wpcn"), "reproduce", "figures/mine.csv", *SLURM]
    command += ["--retries", "0", "--configfile", "mine.yaml"]
    options = {"cwd": tmp_path, "capture_output": True, "text": True, "timeout": 300}
    faults = {"preempted": FAULTS["preempted"]}
    done = with_faults(project, faults, lambda: subprocess.run(command, **options))
    [(job, _)] = attempts(project, "preempted")
    assert done.returncode and f"'{job}' failed, SLURM status is: 'PREEMPTED'" in done.stderr
    assert project.pending("figures/mine.csv")["allocate"] == 1
