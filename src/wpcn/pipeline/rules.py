"""What the Snakefile and its rules call: `Run` plans the jobs, and `RuleJobs` looks them up."""

import json
import os
import re
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from snakemake.io import local

from wpcn.api.plan import make_plan
from wpcn.config.layers import load_layered_config
from wpcn.errors import UserError, print_note
from wpcn.files.atomic import write_text
from wpcn.pipeline import paths
from wpcn.pipeline.adapter import SnakemakeAdapter
from wpcn.pipeline.dag import JOBS_PER_CHUNK, MAX_JOBS, all_jobs, files_in_use
from wpcn.pipeline.future_dates import allow_future_dates
from wpcn.pipeline.job import Job
from wpcn.pipeline.slurm import patch_slurm_plugin
from wpcn.pipeline.user_inputs import workflow_inputs

# Snakemake does not hand --replace-workflow-config on to a cluster's jobs, so this variable does.
REPLACE_CONFIG = "WPCN_REPLACE_CONFIG"
MATCHES_NOTHING = "(?!)"


class Run:
    """The plan of one run of the workflow, checked before any job starts."""

    def __init__(self, adapter: SnakemakeAdapter) -> None:
        """Read the configuration and list every job, or exit with what is wrong in it."""
        self.adapter = adapter
        self.has_front_page = False
        self.is_command_checked = False

        os.environ["MPLBACKEND"] = "agg"  # for the jobs too: a notebook's may not be installed here
        adapter.ignore_dates_of_scripts()
        stamps_folder = Path(self.stamp_path(paths.REPORT)).parent
        allow_future_dates(adapter.snakefile_folder() / "workflow" / "rules", stamps_folder)
        if adapter.is_main_process:
            os.environ[REPLACE_CONFIG] = str(int(adapter.replaces_config))
            patch_slurm_plugin()
        replace = os.environ.setdefault(REPLACE_CONFIG, "0") == "1"

        # A cluster's jobs plan the run again, and need not repeat the notes.
        note = print_note if adapter.is_main_process else lambda _: None
        try:
            config, folders = load_layered_config(
                adapter.config_files, adapter.overrides, replace=replace, note=note
            )
            inputs = workflow_inputs(folders)
            studies = make_plan(config, inputs, note, max_points=MAX_JOBS // JOBS_PER_CHUNK)
            self.jobs = all_jobs(config, studies)
        except UserError as error:
            sys.exit(f"Error in the configuration:\n{error}")

        self.studies = [study.name for study in studies]
        self.study_regex = "|".join(map(re.escape, self.studies)) or MATCHES_NOTHING
        _make_interpreter_safe_for_shell()

    def check_cluster_command(self) -> None:
        """Exit if a shell would garble the command that starts a cluster's jobs.

        The executor is known only once Snakemake asks for jobs, so we check at its first request.
        """
        if self.is_command_checked:
            return
        with _exit_on_user_error():
            self.adapter.check_cluster_command()
        self.is_command_checked = True

    def stamp_path(self, output: str) -> str:
        """Return the path of the file that holds the key which `output` was made from."""
        return self.adapter.add_prefix(paths.stamp(output))

    def is_current(self, output: str) -> bool:
        """Tell whether a file of a fixed name was made from this plan, as its stamp says."""
        return self.jobs[output].made(Path(self.stamp_path(output)))

    def write_front_page(self) -> None:
        """Write the article that opens `snakemake --report`, unless that has been done."""
        from wpcn.pipeline.pages import add_front_page

        if self.has_front_page:
            return

        # The article shows the outputs of fixed names, and only their jobs have a `key`.
        requested_jobs = {
            output: job
            for output, job in self.jobs.items()
            if job.key and self.adapter.is_in_dag(self.stamp_path(output))
        }
        with _exit_on_user_error():
            add_front_page(requested_jobs, self.is_current, self.adapter.stored_path)
        self.has_front_page = True

    def record_planned_files(self) -> None:
        """Tell `wpcn prune` what this run is making."""
        with suppress(UserError):  # a job will say that the disk is full
            write_text(paths.PLANNED, json.dumps(files_in_use(self.jobs)))

    def show_verdicts(self) -> None:
        """Print the verdicts on the paper's claims, if they are among the run's targets."""
        claims_path = self.adapter.stored_path(paths.CLAIMS)
        is_requested = self.adapter.is_in_dag(paths.stamp(paths.CLAIMS))
        is_run_by_our_command = bool(os.getenv("WPCN_WATCHED"))  # which prints them itself
        if is_requested and Path(claims_path).is_file() and not is_run_by_our_command:
            from wpcn.reproduction.render import print_verdicts

            with _exit_on_user_error():
                print_verdicts(claims_path)


class RuleJobs:
    """Looks up the jobs of one rule, by the pattern of its first output.

    Each public method serves a directive of that rule, such as `input:` or `priority:`.
    """

    def __init__(self, run: Run, output_pattern: str) -> None:
        self.run = run
        self.output_pattern = output_pattern

    def job(self, wildcards: Any) -> Job:
        """Return the planned job for Snakemake's wildcards, or exit if the plan has none."""
        self.run.check_cluster_command()
        job = self.run.jobs.get(self.output_pattern.format(**wildcards))
        if job is None:
            sys.exit("Error: the configuration or the code changed during the run. Start it again.")
        return job

    def input(self, name: str) -> Callable[[Any], Any]:
        """Return a Snakemake input function, which gives a job's input files called `name`.

        That function also makes the job run again if its outputs are out of date.
        """

        def get_input_files(wildcards: Any) -> Any:
            self._force_rerun_if_stale(wildcards)
            return self.job(wildcards).inputs[name]

        return get_input_files

    @property
    def stamp(self) -> str:
        """The pattern of the rule's stamp files, marked to stay out of any remote storage."""
        return local(self.run.stamp_path(self.output_pattern))

    def mem_mb(self, wildcards: Any, attempt: int) -> int:
        """Return the memory to request for a job. It doubles with each retry."""
        return self.job(wildcards).mem_mb * 2 ** (attempt - 1)

    def runtime(self, wildcards: Any, attempt: int) -> int:
        """Return the minutes to request for a job. They double with each retry."""
        return self.job(wildcards).runtime_min * 2 ** (attempt - 1)

    def priority(self, wildcards: Any) -> int:
        return self.job(wildcards).priority

    def threads(self, wildcards: Any) -> int:
        """Return the cores to reserve for a timing job: all local ones if it runs a user's code.

        A user's allocator may need wall time, and then no other local job must run beside it.
        """
        if self.job(wildcards).user_files:
            return self.run.adapter.local_cores()
        return 1

    def labels(self, column: str, label_pattern: str) -> Callable[[Any], dict[str, str]]:
        """Return a function that names an output in the menu of `snakemake --report`.

        That function also writes the front page, since no other public hook runs under that flag.
        """

        def get_labels(wildcards: Any) -> dict[str, str]:
            self.run.write_front_page()
            label = label_pattern.format(**wildcards)
            if not self.run.is_current(self.output_pattern.format(**wildcards)):
                label += " (out of date)"
            return {column: label}

        return get_labels

    def _force_rerun_if_stale(self, wildcards: Any) -> None:
        """Make Snakemake redo a job whose outputs have fixed names and come from another plan."""
        has_fixed_names = bool(self.job(wildcards).key)
        if has_fixed_names and not self.run.is_current(self.output_pattern.format(**wildcards)):
            stamp = Path(self.stamp.format(**wildcards))
            self.run.adapter.force_rerun(stamp.as_posix())


def _make_interpreter_safe_for_shell() -> None:
    """If Python's path needs quoting, cut `sys.executable` to its name and let PATH find it.

    Snakemake puts the interpreter's path into shell commands unquoted.
    """
    needs_quoting = shlex.quote(sys.executable) != sys.executable
    if needs_quoting:
        folder, name = os.path.split(sys.executable)
        sys.executable = name
        os.environ["PATH"] = os.pathsep.join([folder, os.getenv("PATH", "")])


@contextmanager
def _exit_on_user_error() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        sys.exit(f"Error: {error}")
