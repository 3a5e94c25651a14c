"""All that the rules need of Snakemake's private parts, each with its reason."""

import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import snakemake.jobs
from snakemake_interface_executor_plugins.utils import format_cli_value

from wpcn.config.read import unquoted_numbers
from wpcn.errors import UserError


class SnakemakeAdapter:
    """Wraps the workflow that runs our rules: ours, or another that has us as a module."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self.workflow = workflow
        self.is_main_process = workflow.is_main_process
        self.is_module = not workflow.modifier.is_main_snakefile()

        # Snakemake's merged `config` cannot replace one choice by another, so we take its layers.
        settings = workflow.config_settings
        if self.is_module:
            self.config_files = []
            self.overrides = unquoted_numbers(config, " ".join(settings.config_args or []))
            self.replaces_config = False
        else:
            self.config_files = list(settings.configfiles)
            self.overrides = settings.config_args or settings.config or {}
            self.replaces_config = settings.replace_workflow_config

        # Snakemake leaves a module's prefix off local files, so we add it with this.
        self.add_prefix: Callable[[str], str] = workflow.modifier.path_modifier.replace_prefix

    def snakefile_folder(self) -> Path:
        """Return the folder of our Snakefile. Call it only while Snakemake reads that file."""
        return Path(self.workflow.current_basedir.get_path_or_uri(secret_free=True))

    def stored_path(self, output: str) -> str:
        """Return where an output lies once the run is over.

        We can read it there only if Snakemake's storage is a folder.
        """
        storage = self.workflow.storage_settings
        storage_folder = ""
        if storage.default_storage_provider and storage.default_storage_prefix:
            storage_folder = storage.default_storage_prefix
        return str(Path(storage_folder, self.add_prefix(output)))

    def force_rerun(self, output: str) -> None:
        """Make Snakemake run the job that writes `output`, even if the file exists.

        No public trigger holds under every `--rerun-triggers`.
        """
        self.workflow.dag.forcefiles.add(output)

    def ignore_dates_of_scripts(self) -> None:
        """Patch Snakemake so that our scripts always look older than their outputs.

        A checkout or a reinstall renews their dates, and Snakemake would redo all of their jobs.
        """
        our_scripts_folder = (self.snakefile_folder() / "scripts").resolve()
        get_real_mtime = snakemake.jobs.get_script_mtime

        def get_script_mtime(path: str) -> float:
            if Path(path).parent.resolve() == our_scripts_folder:
                return 0
            return get_real_mtime(path)

        snakemake.jobs.get_script_mtime = get_script_mtime

    def local_cores(self) -> int:
        """Return how many cores the run may use on this machine, or 1 if it uses a cluster."""
        runs_locally = self.workflow.local_exec and not self.workflow.remote_exec
        if not runs_locally:
            return 1
        return self.workflow.resource_settings.cores or 1

    def check_cluster_command(self) -> None:
        """Refuse job arrays, and any path or setting that a cluster job's command would garble."""
        workflow = self.workflow
        if workflow.local_exec or not self.is_main_process:
            return

        # The Slurm plugin would give every task of an array the first job, or submit nothing.
        if getattr(workflow.executor_settings, "array_jobs", None):
            raise UserError(
                "--slurm-array-jobs does not work in Snakemake's Slurm plugin, so remove it from "
                "your command or profile, and raise chunk_size if you want fewer jobs."
            )

        # Snakemake quotes the configuration's files as paths, and all else as text.
        locations = [
            Path.cwd(),
            Path(sys.executable).parent,
            workflow.sourcecache.runtime_cache_path,
            workflow.main_snakefile,
        ]
        config_args = workflow.config_settings.config_args or []
        arguments = [*map(str, locations), *config_args, *workflow.overwrite_configfiles]

        is_sent_as_script = getattr(workflow.executor_settings, "pass_command_as_script", True)
        check_quoting(arguments, is_wrapped=not is_sent_as_script)

    def is_in_dag(self, output: str) -> bool:
        """Tell whether `output` belongs to a job that the requested targets need."""
        return any(output in job.output for job in self.workflow.dag.jobs)


def check_quoting(values: Iterable[str | Path], is_wrapped: bool) -> None:
    """Raise a UserError for a value that a shell would change after Snakemake has quoted it.

    Snakemake starts a cluster's job by a shell command, and does not quote all text safely.
    `is_wrapped` says that the command passes through a second shell, in `sbatch --wrap="COMMAND"`.
    """
    for value in values:
        quoted = format_cli_value(value, quote=True)
        if not _survives_shell(str(value), quoted):
            raise UserError(
                f"Snakemake cannot pass {value} safely to a cluster's jobs, because of its quotes "
                "or backslashes. Rename it, or, if it is a setting, move it to a --configfile."
            )

        has_special_characters = any(character in quoted for character in "$`\\")
        if is_wrapped and has_special_characters:
            raise UserError(
                f"Slurm's shell would change or run a part of {value}. "
                "Pass --slurm-pass-command-as-script, as our profile does."
            )


def _survives_shell(text: str, quoted: str) -> bool:
    """Tell whether a shell reads `quoted` as one word that equals `text`."""
    is_double_quoted = quoted.startswith('"')
    has_substitution = "$" in quoted or "`" in quoted
    if is_double_quoted and has_substitution:
        return False

    try:
        return shlex.split(quoted) == [text]
    except ValueError:  # a quote is left open
        return False
