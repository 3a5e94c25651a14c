"""Patches Snakemake's Slurm plugin (version 2.8), and corrects the job states that it sees.

Without this, the plugin waits for ever for a job that was pre-empted, "CANCELLED by 1000", lost
under --slurm-requeue or forgotten, and it drops every job when one query fails.
`pipeline/sbatch.py` takes over its submitting.
"""

from collections.abc import AsyncIterator
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from wpcn.pipeline.sbatch import Submitter, without_squeue_filters

States = dict[str, str]  # by Slurm's job id

PLUGIN = "snakemake_executor_plugin_slurm"
# The plugin expects Slurm to queue these again, but then the controller would say PENDING.
ENDS_THE_PLUGIN_MISSES = {"PREEMPTED", "NODE_FAIL"}
END_STATES = ENDS_THE_PLUGIN_MISSES | {
    "COMPLETED",
    "CANCELLED",
    "FAILED",
    "TIMEOUT",
    "OUT_OF_MEMORY",
    "BOOT_FAIL",
    "DEADLINE",
}
FORGOTTEN = "UNKNOWN"  # the plugin then lets the job's files decide, and those are whole or absent


@cache
def patch_slurm_plugin() -> None:
    """Patch the private parts of Snakemake's Slurm plugin, if it is installed."""
    if not find_spec(PLUGIN):
        return
    plugin: Any = import_module(PLUGIN)
    _patch_submitting(plugin)
    _patch_watching(plugin)


def _patch_submitting(plugin: Any) -> None:
    """Give the plugin's executor a `Submitter`, which also ends its waits when the run ends."""
    original_init = plugin.Executor.__init__
    original_shutdown = plugin.Executor.shutdown

    def init(executor: Any, workflow: Any, logger: Any) -> None:
        executor.submitter = Submitter(plugin, executor)
        original_init(executor, workflow, logger)

    async def sleep(executor: Any) -> None:
        """Pause between two checks of the jobs. It may block, as they have their own thread."""
        executor.submitter.stopped.wait(executor.next_seconds_between_status_checks)

    def shutdown(executor: Any) -> None:
        executor.submitter.stop()
        original_shutdown(executor)

    plugin.Executor.__init__ = init
    plugin.Executor.sleep = sleep
    plugin.Executor.shutdown = shutdown
    plugin.Executor.run_job = lambda executor, job: executor.submitter.submit(job)
    plugin.Executor.cancel_jobs = lambda executor, _jobs: executor.submitter.cancel()


def _patch_watching(plugin: Any) -> None:
    """Make the plugin notice every way in which a job can end."""
    original_check = plugin.Executor.check_active_jobs

    async def check_active_jobs(executor: Any, jobs: list[Any]) -> AsyncIterator[Any]:
        """Yield the jobs that are still active, and report the others to Snakemake."""
        states: States = {}

        async def query_job_status(command: str, _logger: Any) -> tuple[States, float]:
            """Stand in for the plugin's query, which returns the states and its own duration."""
            job_ids = {job.external_jobid for job in jobs}
            states.update(await _find_job_states(executor, command, job_ids))
            return states, 0.0

        plugin.query_job_status = query_job_status
        executor._preemption_warning = True  # as if its warning had been shown already

        async for job in original_check(executor, jobs):
            state = states.get(job.external_jobid)
            if state in ENDS_THE_PLUGIN_MISSES:
                message = f"SLURM-job '{job.external_jobid}' failed, SLURM status is: '{state}'. "
                log_file = str(job.aux["slurm_logfile"])
                executor.report_job_error(job, msg=message, aux_logs=[log_file])
            else:
                yield job

    plugin.Executor.check_active_jobs = check_active_jobs


async def _find_job_states(executor: Any, plugin_command: str, job_ids: set[str]) -> States:
    """Ask Slurm for these jobs' states. The plugin goes on waiting for a job that we leave out.

    We believe the plugin's own command only about completed jobs. Only a controller can say that a
    job failed, since the accounts also record an attempt after which Slurm queued the job again.
    """
    reported = await _query_states(executor, plugin_command) or {}
    states = {job_id: state for job_id, state in reported.items() if state == "COMPLETED"}
    if job_ids <= states.keys():
        return states

    squeue = _build_squeue_command(executor.run_uuid)
    controller_states = await _query_states(executor, squeue)
    if controller_states is None:
        executor.logger.warning("Slurm's controller does not answer. We wait, and ask again.")
        return states
    states |= controller_states

    unlisted_ids = job_ids - states.keys()
    if unlisted_ids:
        states |= await _find_unlisted_states(executor, squeue, unlisted_ids)
    return states


async def _find_unlisted_states(executor: Any, squeue: str, job_ids: set[str]) -> States:
    """Find the states of jobs that our controller does not list, on other clusters or in accounts.

    A job that is in neither gets the state FORGOTTEN.
    """
    # Asking other clusters needs the accounts, as sacct does.
    cluster_states = await _query_states(executor, f"{squeue} --clusters all")
    clusters_answered = cluster_states is not None
    sacct = _import_plugin_queries().query_job_status_sacct(executor.run_uuid)
    account_states = await _query_states(executor, sacct) or {}

    states = {}
    for job_id in sorted(job_ids):
        # A job that has not ended in the accounts is lost, if all clusters say that they lack it.
        trust_accounts = account_states.get(job_id) in END_STATES or not clusters_answered
        if cluster_states and cluster_states.get(job_id):
            states[job_id] = cluster_states[job_id]
        elif job_id in account_states and trust_accounts:
            states[job_id] = account_states[job_id]
        else:
            executor.logger.warning(f"Slurm has forgotten job {job_id}, so its files decide.")
            states[job_id] = FORGOTTEN
    return states


def _build_squeue_command(run_uuid: str) -> str:
    """Return a command that lists all of a run's jobs, whatever SQUEUE_* filters the user set."""
    squeue = _import_plugin_queries().query_job_status_squeue(run_uuid)
    return without_squeue_filters(f"{squeue} --all --array")


async def _query_states(executor: Any, command: str) -> States | None:
    """Run an squeue or sacct command, and return each job's state, or None if the command fails.

    Only a state's first word is kept, so "CANCELLED by 1000" becomes "CANCELLED".
    """
    states, _ = await _import_plugin_queries().query_job_status(command, executor.logger)
    if states is None:
        return None
    return {job_id: state.partition(" ")[0] for job_id, state in states.items()}


def _import_plugin_queries() -> Any:
    return import_module(f"{PLUGIN}.job_status_query")
