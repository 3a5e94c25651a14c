"""Our correction to the states that Snakemake's Slurm plugin (version 2.8) sees. It is private.

Without it, the plugin waits for ever for a job that was pre-empted, "CANCELLED by 1000", lost
under --slurm-requeue or forgotten, and it drops every job when one query fails.
"""

import os
from collections.abc import AsyncIterator
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

PLUGIN = "snakemake_executor_plugin_slurm"
# The plugin expects Slurm to queue these again, but then the controller would say PENDING.
AWAITED = {"PREEMPTED", "NODE_FAIL"}
ENDED = AWAITED | {"COMPLETED", "CANCELLED", "FAILED", "TIMEOUT", "OUT_OF_MEMORY"}
ENDED |= {"BOOT_FAIL", "DEADLINE"}
FORGOTTEN = "UNKNOWN"  # the plugin then lets the job's files decide, and those are whole or absent


@cache
def notice_every_end() -> None:
    if not find_spec(PLUGIN):
        return
    plugin: Any = import_module(PLUGIN)
    check = plugin.Executor.check_active_jobs

    async def check_active_jobs(executor: Any, jobs: list[Any]) -> AsyncIterator[Any]:
        states: dict[str, str] = {}

        async def query(command: str, _: Any) -> tuple[dict[str, str], float]:
            states.update(await _states(executor, command, {job.external_jobid for job in jobs}))
            return states, 0.0

        plugin.query_job_status, executor._preemption_warning = query, True
        async for job in check(executor, jobs):
            if (state := states.get(job.external_jobid)) in AWAITED:
                text = f"SLURM-job '{job.external_jobid}' failed, SLURM status is: '{state}'. "
                executor.report_job_error(job, msg=text, aux_logs=[str(job.aux["slurm_logfile"])])
            else:
                yield job

    plugin.Executor.check_active_jobs = check_active_jobs


async def _states(executor: Any, command: str, ids: set[str]) -> dict[str, str]:
    """The plugin waits for a job that is left out. Only a controller can say that one failed,
    since the accounts also record an attempt after which Slurm has queued the job again."""
    queries, run = import_module(f"{PLUGIN}.job_status_query"), executor.run_uuid

    async def ask(command: str) -> dict[str, str] | None:
        found, _ = await queries.query_job_status(command, executor.logger)
        return found and {id: state.partition(" ")[0] for id, state in found.items()}

    states = {id: state for id, state in (await ask(command) or {}).items() if state == "COMPLETED"}
    if ids <= states.keys():
        return states
    filters = "".join(f"-u {name} " for name in os.environ if name.startswith("SQUEUE_"))
    squeue = f"env {filters}{queries.query_job_status_squeue(run)} --all --array"
    if (queued := await ask(squeue)) is None:
        executor.logger.warning("Slurm's controller does not answer. We wait, and ask again.")
        return states
    states |= queued
    if missing := ids - states.keys():
        elsewhere = await ask(f"{squeue} --clusters all")  # which needs the accounts, as sacct does
        recorded = await ask(queries.query_job_status_sacct(run)) or {}
        for id in sorted(missing):
            if state := (elsewhere or {}).get(id):
                states[id] = state
            elif id in recorded and (recorded[id] in ENDED or elsewhere is None):
                states[id] = recorded[id]
            else:
                executor.logger.warning(f"Slurm has forgotten job {id}, so its files decide.")
                states[id] = FORGOTTEN
    return states
