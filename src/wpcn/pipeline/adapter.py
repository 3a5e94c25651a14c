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
    """The workflow that runs our rules: ours, or another that has us as a module."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self.workflow, self.is_main_process = workflow, workflow.is_main_process
        # Snakemake's merged `config` cannot replace one choice by another, so we take its layers.
        given, self.is_module = workflow.config_settings, not workflow.modifier.is_main_snakefile()
        self.config_files = [] if self.is_module else list(given.configfiles)
        self.overrides = given.config_args or given.config or {}
        if self.is_module:
            self.overrides = unquoted_numbers(config, " ".join(given.config_args or []))
        self.replace = given.replace_workflow_config and not self.is_module
        # A module's prefix, which Snakemake leaves off local files.
        self.prefixed: Callable[[str], str] = workflow.modifier.path_modifier.replace_prefix

    def stored_path(self, output: str) -> str:
        """Where it lies once a run is over. We can read that only if the storage is a folder."""
        storage = self.workflow.storage_settings
        prefix = storage.default_storage_provider and storage.default_storage_prefix
        return str(Path(prefix or "", self.prefixed(output)))

    def force(self, output: str) -> None:
        """No public trigger holds under every `--rerun-triggers`."""
        self.workflow.dag.forcefiles.add(output)

    def ignore_dates_of_scripts(self) -> None:
        """A checkout or a reinstall renews them, and Snakemake would redo all of their jobs."""
        folder = Path(self.workflow.current_basedir.get_path_or_uri(secret_free=True), "scripts")
        ours, date_of = folder.resolve(), snakemake.jobs.get_script_mtime
        snakemake.jobs.get_script_mtime = lambda path: (
            0 if Path(path).parent.resolve() == ours else date_of(path)
        )

    def local_cores(self) -> int:
        """Those of this machine, or 1 on a cluster."""
        is_local = self.workflow.local_exec and not self.workflow.remote_exec
        return (self.workflow.resource_settings.cores or 1) if is_local else 1

    def check_cluster_command(self) -> None:
        """Snakemake gives it the configuration's files as paths, and all else as text."""
        workflow = self.workflow
        if workflow.local_exec or not self.is_main_process:
            return
        folders = Path.cwd(), Path(sys.executable).parent, workflow.sourcecache.runtime_cache_path
        texts = [*folders, workflow.main_snakefile]
        settings = workflow.config_settings.config_args or []
        check_quoting(
            [*map(str, texts), *settings, *workflow.overwrite_configfiles],
            is_wrapped=not getattr(workflow.executor_settings, "pass_command_as_script", True),
        )

    def is_in_dag(self, output: str) -> bool:
        return any(output in job.output for job in self.workflow.dag.jobs)


def check_quoting(values: Iterable[str | Path], is_wrapped: bool) -> None:
    """Snakemake starts a cluster's job by a shell command, and does not quote all text safely.

    `is_wrapped` is for `sbatch --wrap="COMMAND"`.
    """
    for value in values:
        quoted = format_cli_value(value, quote=True)
        if not _survives(str(value), quoted):
            raise UserError(
                f"Snakemake cannot pass {value} safely to a cluster's jobs, because of its quotes "
                "or backslashes. Rename it, or, if it is a setting, move it to a --configfile."
            )
        if is_wrapped and set(quoted) & set("$`\\"):
            raise UserError(
                f"Slurm's shell would change or run a part of {value}. "
                "Pass --slurm-pass-command-as-script, as our profile does."
            )


def _survives(text: str, quoted: str) -> bool:
    if quoted.startswith('"') and set(quoted) & set("$`"):
        return False
    try:
        return shlex.split(quoted) == [text]
    except ValueError:  # a quote is left open
        return False
