"""Submits a run's jobs in place of Snakemake's Slurm plugin, whose private parts it uses.

The plugin takes every refusal for a failed job. We wait if the refusal will pass, and else end
the run. `pipeline/slurm.py` puts a `Submitter` into the plugin's executor.
"""

import os
import re
import shlex
import subprocess
from contextlib import suppress
from pathlib import Path
from threading import Event, Lock
from typing import Any
from uuid import uuid4

from snakemake.exceptions import WorkflowError, print_exception

# "Job violates accounting/QOS policy" follows every limit, so only the limit's name tells whether
# it counts jobs, and will be met when some have ended.
USERS_JOB_LIMIT = re.compile("QOSMaxSubmitJobPerUserLimit|AssocMaxSubmitJobLimit")
GROUPS_JOB_LIMIT = re.compile("(QOS|Assoc)GrpSubmitJobsLimit|MaxSubmitJobsPerAccount")
# These are from Slurm's slurm_errno.c. After many of them, Slurm may have the job all the same.
BUSY_CONTROLLER = re.compile(
    "Unable to contact slurm controller|Socket timed out|Zero Bytes were transmitted"
    "|Connection (timed out|reset)|Communication connection failure|Message (send|receive) failure"
    "|Unexpected (message received|missing socket)|in standby mode|Rate limit exceeded"
    "|MaxJobCount limit reached|Unable to create job record|Resource temporarily unavailable"
    "|Requested nodes are busy|System submissions disabled"
)


class SlurmError(WorkflowError):
    """Slurm did not do what we asked. The message has its reason."""


class Submission:
    """One call of sbatch for a job, which we can find or withdraw if sbatch gets no answer.

    When the job starts, it writes its Slurm id to the file `receipt`. We withdraw it by making a
    folder of that name. Only one of the two can succeed, however late Slurm accepts the job.
    """

    def __init__(self, plugin: Any, executor: Any, job: Any) -> None:
        self.plugin = plugin
        self.executor = executor
        self.job = job
        self.token = uuid4().hex
        self.receipt = Path(executor.tmpdir, self.token)

        kind = "group" if job.is_group() else "rule"
        wildcards = plugin.get_job_wildcards(job)
        self.log_folder = executor.slurm_logdir / f"{kind}_{job.name}" / wildcards
        self.comment = f"rule_{job.name}_wildcards_{wildcards}_{self.token}"

        resources = job.resources
        self.cluster = (
            resources.get("cluster") or resources.get("clusters") or resources.get("slurm_cluster")
        )

    def send(self) -> str:
        """Call sbatch and return the job's Slurm id, or raise a WorkflowError with the reason."""
        self.log_folder.mkdir(parents=True, exist_ok=True)
        receipt = shlex.quote(str(self.receipt))
        script = (
            "#!/bin/sh\n"
            f'echo "$SLURM_JOB_ID" >{receipt} || test ! -d {receipt} || exit\n'
            f"{self.executor.format_job_exec(self.job)}\n"
        )

        sbatch = self._build_sbatch_command()
        if self.executor.executor_settings.pass_command_as_script:
            output = run_slurm_command(f"{sbatch} /dev/stdin", script)
        else:
            output = run_slurm_command(f"{sbatch} --wrap={shlex.quote(script)}")

        job_id = output.strip().partition(";")[0]  # a cluster's name may follow
        return self.plugin.validate_or_get_slurm_job_id(job_id, output)

    def find_or_withdraw(self) -> str | None:
        """Return the job's id if Slurm accepted it. If not, make sure that it never runs.

        Raise a SlurmError if we cannot tell yet.
        """
        for line in self.list_users_jobs(f"--name {self.executor.run_uuid} --states=all"):
            if self.token in line:
                return line.partition("|")[0]

        try:
            self.receipt.mkdir()
        except FileExistsError:  # it has run, and the controller has forgotten it
            job_id = self.receipt.read_text().strip()
            if not job_id:
                raise SlurmError("The job is still writing its id.") from None
            return job_id
        return None

    def list_users_jobs(self, filters: str = "") -> list[str]:
        """Return a line "id|comment" for each of the user's jobs on this job's cluster."""
        squeue = f"squeue --all --noheader --format='%i|%k' --user {os.getuid()} {filters}"
        if self.cluster:
            squeue += f" --clusters {shlex.quote(str(self.cluster))}"
        lines = run_slurm_command(without_squeue_filters(squeue)).splitlines()
        return [line for line in lines if "|" in line]

    def _build_sbatch_command(self) -> str:
        self.plugin.validate_slurm_extra(self.job)
        parameters = {
            "run_uuid": self.executor.run_uuid,
            "slurm_logfile": self.log_folder / "%j.log",
            "comment_str": self.comment,
            "account": next(self.executor.get_account_arg(self.job)),
            "partition": self.executor.get_partition_arg(self.job),
            "workdir": self.executor.workflow.workdir_init,
        }
        command = self.plugin.get_submit_command(
            self.job, parameters, self.executor.executor_settings, self.executor._failed_nodes
        )
        return command + self.plugin.set_gres_string(self.job)


class Submitter:
    """Submits the jobs of one run, one at a time, and waits while Slurm cannot take the next.

    It waits in the plugin's threads for submitting, so the jobs in the queue are still watched.
    """

    def __init__(self, plugin: Any, executor: Any) -> None:
        self.plugin = plugin
        self.executor = executor
        self.lock = Lock()
        self.stopped = Event()
        self.may_have_jobs = False
        self.explained_waits: set[str] = set()

    def submit(self, job: Any) -> None:
        """Submit a job and report it to Snakemake, or end the run if Slurm will never take it."""
        with self.lock:
            try:
                self._submit_until_accepted(job)
            except Exception as error:  # this thread would drop it, and the run would hang
                message = f"Slurm refused a job of the rule {job.name}, so the run ends.\n{error}"
                self.executor.workflow.scheduler.executor_error_callback(SlurmError(message))
                self.stop()
                self._cancel_jobs()

    def stop(self) -> None:
        """Stop submitting and watching, and end all waits."""
        self.executor.wait = False
        self.stopped.set()

    def cancel(self) -> None:
        """Stop, and cancel the run's jobs, including one that is being submitted."""
        self.stop()
        with self.lock:
            self._cancel_jobs()

    def _submit_until_accepted(self, job: Any) -> None:
        queue_was_empty = False
        while not self.stopped.is_set():
            submission = Submission(self.plugin, self.executor, job)
            if submission.cluster:  # so that we cancel there too
                self.executor._submitted_job_clusters.add(submission.cluster)
            try:
                self._report(submission, submission.send())
                return
            except WorkflowError as error:
                refusal = str(error)

            if USERS_JOB_LIMIT.search(refusal) and _has_empty_queue(submission):
                if queue_was_empty:  # the first time, the last job may have ended just then
                    raise SlurmError(
                        f"{refusal}\nYou have no job in the queue, so this limit allows you none. "
                        "Choose another account or partition, or ask the cluster's administrators."
                    )
                queue_was_empty = True
                continue
            queue_was_empty = False

            job_id = self._wait_out(refusal, submission)
            if job_id:
                self._report(submission, job_id)
                return

    def _wait_out(self, refusal: str, submission: Submission) -> str | None:
        """Wait after a passing refusal, and return the job's id if Slurm has it after all.

        Raise a SlurmError if the refusal is a lasting one.
        """
        pause_s = self.executor.executor_settings.init_seconds_before_status_checks

        limit = USERS_JOB_LIMIT.search(refusal) or GROUPS_JOB_LIMIT.search(refusal)
        if limit:
            self._explain_wait("Slurm limits how many jobs you or your group may queue", limit[0])
            self.stopped.wait(pause_s)
            return None

        symptom = BUSY_CONTROLLER.search(refusal)
        if not symptom:
            raise SlurmError(refusal)

        self.may_have_jobs = True
        self._explain_wait("Slurm's controller is busy or does not answer", symptom[0])
        while not self.stopped.wait(pause_s):
            with suppress(SlurmError):
                return submission.find_or_withdraw()
        return None

    def _explain_wait(self, cause: str, slurms_words: str) -> None:
        if cause not in self.explained_waits:
            self.explained_waits.add(cause)
            self.executor.logger.warning(f"{cause} ({slurms_words}). We wait, and submit again.")

    def _report(self, submission: Submission, job_id: str) -> None:
        """Hand an accepted job to the plugin, which watches it from now on."""
        self.may_have_jobs = True
        log_file = submission.log_folder / f"{job_id}.log"
        self.executor.logger.info(
            f"Job {submission.job.jobid} has been submitted with SLURM jobid {job_id} "
            f"(log: {log_file})."
        )
        job_info = self.plugin.SubmittedJobInfo(submission.job, job_id, {"slurm_logfile": log_file})
        self.executor._report_job_submission_threadsafe(job_info)

    def _cancel_jobs(self) -> None:
        """Cancel by the run's name, which also reaches a job whose id we were never told."""
        if not self.may_have_jobs:
            return

        scancel = f"scancel --name {self.executor.run_uuid}"
        if self.executor._submitted_job_clusters:
            scancel += " --clusters all"
        try:
            run_slurm_command(scancel)
        except SlurmError as error:
            advice = f"Jobs may be left in the queue. Before you start again, run: {scancel}"
            print_exception(SlurmError(f"{error}\n{advice}"))


def run_slurm_command(command: str, script: str = "") -> str:
    """Run a shell command with `script` as its input. Return its output, or raise a SlurmError."""
    result = subprocess.run(
        command, shell=True, input=script, capture_output=True, text=True, errors="replace"
    )
    # A site's wrapper around sbatch may lose its exit status.
    if result.returncode or "submission failed" in result.stderr:
        raise SlurmError(result.stderr.strip() or result.stdout.strip())
    return result.stdout


def without_squeue_filters(command: str) -> str:
    """Return a command that runs without the SQUEUE_* variables, which would hide jobs from us."""
    unset_filters = "".join(f"-u {name} " for name in os.environ if name.startswith("SQUEUE_"))
    return f"env {unset_filters}{command}"


def _has_empty_queue(submission: Submission) -> bool:
    """Tell whether the controller says that none of the user's jobs is waiting or running."""
    try:
        return not submission.list_users_jobs()
    except SlurmError:
        return False
