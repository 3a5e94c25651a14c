"""The real Snakemake and plugin with our submitting, on stand-ins for Slurm's commands."""

import json
import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from running import ROOT

from wpcn.pipeline import sbatch

FAILED = "sbatch: error: Batch job submission failed: "
POLICY = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"
FULL = {"error": f"sbatch: error: QOSMaxSubmitJobPerUserLimit\n{FAILED}{POLICY}"}
TOO_LONG = {"error": f"sbatch: error: QOSMaxWallDurationPerJobLimit\n{FAILED}{POLICY}"}
TIMED_OUT = {"error": f"{FAILED}Socket timed out on send/recv operation"}
RUNS = {"state": "COMPLETED"}
QUEUED = {"state": "PENDING"}

PROFILE = ROOT / "workflow/profiles/slurm"
OPTIONS = [
    *("--default-resources", "slurm_account='lab'"),
    *("--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"),
]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]
WPCN = [sys.executable, "-c", "from wpcn.cli import app; app()", "reproduce"]
STUDY = ["figures/mine.pdf", "--configfile", "mine.yaml"]
SNAKEFILE = """
from wpcn.pipeline.slurm import patch_slurm_plugin
patch_slurm_plugin()

rule work:
    output: "{name}.out"
    resources: mem_mb=lambda wildcards, attempt: 100 * attempt
    shell: "false"
"""


class Cluster:
    """A folder with a workflow of one rule, a study of two points, and the stand-ins."""

    def __init__(self, folder):
        self.folder = folder
        self.process = None
        (folder / "bin").mkdir(parents=True)
        (folder / "Snakefile").write_text(SNAKEFILE)
        (folder / "mine.yaml").write_text(
            "studies: {mine: {users: [2, 3], farthest_m: 10, realizations: 4}}"
        )

        program = Path(__file__).with_name("slurm_stand_in.py")
        stand_in = shlex.join([sys.executable, "-S", str(program), str(folder)])
        scripts = {"sacctmgr": "echo lab", "scontrol": "echo MinJobAge = 300 sec"}
        scripts |= {"sacct": "exit 1", "sshare": "exit 1"}
        for name in "sbatch", "squeue", "scancel", "sinfo":
            scripts[name] = f'exec {stand_in} {name} "$@"'
        for name, script in scripts.items():
            (folder / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
            (folder / "bin" / name).chmod(0o755)

    def start(self, answers, *command, profile=PROFILE):
        (self.folder / "answers.json").write_text(json.dumps(answers))
        with (self.folder / "output").open("w") as output:
            self.process = subprocess.Popen(
                [*command, "--profile", profile, *OPTIONS],
                cwd=self.folder,
                env=os.environ | {"PATH": f"{self.folder / 'bin'}:{os.environ['PATH']}"},
                stdout=output,
                stderr=output,
                # A shell's background jobs ignore Ctrl-C, and so would this child of theirs.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
            )

    def wait_until(self, condition):
        for _ in range(1200):
            if condition():
                return
            assert self.process.poll() is None, self.read("output")
            time.sleep(0.1)
        pytest.fail(self.read("output"))

    def finish(self, fails=False):
        status = self.process.wait(120)
        output = self.read("output")
        assert bool(status) == fails and "Traceback" not in output, output
        return output

    def read(self, name):
        return (self.folder / name).read_text()

    def calls(self, key):
        paths = sorted(self.folder.glob("call*.json"))
        return [json.loads(path.read_text()).get(key) for path in paths]


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path / "Zoë's run")
    yield cluster
    if cluster.process:
        cluster.process.kill()
        cluster.process.wait()


def test_a_limit_on_jobs_is_waited_out_without_counting_a_try(cluster):
    (cluster.folder / "another_job").touch()
    cluster.start([FULL, FULL, FULL, RUNS], *SNAKEMAKE, "a.out")
    assert cluster.finish().count("QOSMaxSubmitJobPerUserLimit") == 1
    assert cluster.calls("memory") == ["100"] * 4


def test_queued_jobs_finish_while_we_wait_and_ctrl_c_cancels_the_rest(cluster):
    cluster.start([QUEUED, RUNS, FULL], *SNAKEMAKE, "a.out", "b.out", "c.out", "d.out", "e.out")
    cluster.wait_until(lambda: "1 of 5 steps" in cluster.read("output"))
    cluster.wait_until(lambda: len(cluster.calls("id")) > 5)
    cluster.process.send_signal(signal.SIGINT)
    assert "Error in rule" not in cluster.finish(fails=True)
    assert cluster.calls("state")[0] == "CANCELLED"


def test_a_lasting_refusal_ends_the_run_and_leaves_no_job_behind(cluster):
    cluster.start([QUEUED, TOO_LONG], *SNAKEMAKE, "a.out", "b.out", "c.out")
    assert cluster.finish(fails=True).count("QOSMaxWallDurationPerJobLimit") == 1
    assert cluster.calls("state") == ["CANCELLED", None]


@pytest.mark.slow
def test_a_limit_of_no_jobs_is_lasting(cluster):
    cluster.start([FULL], *SNAKEMAKE, "a.out")
    assert "this limit allows you none" in cluster.finish(fails=True)


@pytest.mark.slow
def test_a_queue_that_has_just_emptied_is_no_limit_of_no_jobs(cluster):
    cluster.start([FULL, RUNS], *SNAKEMAKE, "a.out")
    cluster.finish()


@pytest.mark.parametrize(
    ("state", "submissions"),
    [
        ("COMPLETED", 1),
        pytest.param("FORGOTTEN", 1, marks=pytest.mark.slow),
        pytest.param("LATE", 2, marks=pytest.mark.slow),
    ],
)
def test_a_job_runs_once_although_its_submission_timed_out(cluster, state, submissions):
    cluster.start([TIMED_OUT | {"state": state}, RUNS], *SNAKEMAKE, "a.out")
    assert cluster.finish().count("Socket timed out") == 1
    assert cluster.read("runs") == "a\n"
    assert cluster.calls("memory") == ["100"] * submissions


@pytest.mark.slow
def test_an_earlier_try_is_not_taken_for_the_submission_that_timed_out(cluster):
    cluster.start([{"state": "FAILED"}, TIMED_OUT, RUNS], *SNAKEMAKE, "a.out")
    cluster.finish()
    assert cluster.calls("memory") == ["100", "200", "200"]


@pytest.mark.slow
def test_nothing_is_submitted_again_until_the_controller_says_what_it_has(cluster):
    """The controller is silent twice: before sbatch is called, and after it has timed out."""
    for command in "sinfo", "squeue":  # the plugin asks sinfo for the default partition
        (cluster.folder / f"{command}.silent").touch()
    cluster.start([TIMED_OUT | QUEUED], *SNAKEMAKE, "a.out")
    cluster.wait_until(lambda: "We wait" in cluster.read("output"))
    for command in "sinfo", "squeue":
        (cluster.folder / f"{command}.silent").unlink()

    cluster.wait_until(lambda: cluster.calls("id"))
    (cluster.folder / "squeue.silent").touch()
    cluster.wait_until(lambda: cluster.read("squeue.silent").count("\n") > 1)
    (cluster.folder / "squeue.silent").unlink()
    cluster.wait_until(lambda: "SLURM jobid 100" in cluster.read("output"))
    assert cluster.calls("id") == ["100"]


@pytest.mark.slow
def test_without_our_profile_a_late_job_is_withdrawn_too(cluster):
    (cluster.folder / "config.yaml").write_text("{executor: slurm, jobs: 1}")
    answers = [TIMED_OUT | {"state": "LATE"}, RUNS]
    cluster.start(answers, *SNAKEMAKE, "a.out", profile=cluster.folder)
    cluster.finish()
    assert cluster.read("runs") == "a\n"


@pytest.mark.parametrize(
    ("words", "passes"),
    [
        ("AssocMaxSubmitJobLimit", True),
        ("AssocGrpSubmitJobsLimit", True),
        ("QOSGrpSubmitJobsLimit", True),
        ("MaxSubmitJobsPerAccount", True),
        ("Unable to contact slurm controller (receive failure)", True),
        ("Slurm backup controller in standby mode", True),
        ("Unable to create job record, try again", True),
        (f"QOSMaxMemoryPerJob\n{POLICY}", False),
        (f"AssocGrpCPUMinutesLimit\n{POLICY}", False),
        ("Invalid account or account/partition combination specified", False),
        ("Invalid partition name specified", False),
        ("Requested node configuration is not available", False),
    ],
)
def test_which_refusals_pass(words, passes):
    patterns = sbatch.USERS_JOB_LIMIT, sbatch.GROUPS_JOB_LIMIT, sbatch.BUSY_CONTROLLER
    assert any(pattern.search(words) for pattern in patterns) == passes


@pytest.mark.slow
def test_our_display_says_why_it_waits_and_that_ctrl_c_could_not_cancel(cluster):
    (cluster.folder / "scancel.silent").touch()
    cluster.start([QUEUED, FULL], *WPCN, *STUDY)
    cluster.wait_until(lambda: len(cluster.calls("id")) > 4)
    cluster.process.send_signal(signal.SIGINT)
    output = cluster.finish(fails=True)
    assert output.count("We wait, and submit again.") == 1 and "failed" not in output
    assert f"run: scancel --name {cluster.calls('name')[0]}" in output


@pytest.mark.slow
def test_our_display_gives_the_reason_of_a_wrong_account(cluster):
    (cluster.folder / "bin/sacctmgr").write_text("#!/bin/sh\necho physics\n")
    cluster.start([RUNS], *WPCN, *STUDY)
    assert cluster.finish(fails=True).count("account lab appears to be invalid") == 1
    assert not cluster.calls("id")


@pytest.mark.parametrize(
    "is_in_profile", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["flag", "profile"]
)
@pytest.mark.parametrize(
    "program",
    [[*SNAKEMAKE, "--snakefile", ROOT / "Snakefile"], pytest.param(WPCN, marks=pytest.mark.slow)],
    ids=["snakemake", "wpcn"],
)
def test_job_arrays_are_refused(cluster, program, is_in_profile):
    if is_in_profile:
        settings = (PROFILE / "config.yaml").read_text() + "slurm-array-jobs: all\n"
        (cluster.folder / "config.yaml").write_text(settings)
        cluster.start([TOO_LONG], *program, *STUDY, profile=cluster.folder)
    else:
        cluster.start([TOO_LONG], *program, *STUDY, "--slurm-array-jobs", "generate")
    assert cluster.finish(fails=True).count("raise chunk_size") == 1
    assert not cluster.calls("id")
