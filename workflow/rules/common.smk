# The glue between Snakemake and the plan.

import os
import re
import shlex
import sys
from pathlib import Path

from snakemake.io import IOFile
from snakemake.utils import min_version

from wpcn.claims import needs
from wpcn.studies.layer_files import read_layer
from wpcn.studies.layers import load
from wpcn.errors import UserError
from wpcn.studies import plan, resources

min_version("9.27")

ROOT = Path(workflow.basedir)

# Snakemake puts the interpreter's path into shell commands unquoted. Let PATH find it instead.
if shlex.quote(sys.executable) != sys.executable:
    folder, sys.executable = os.path.split(sys.executable)
    os.environ.update(PATH=os.pathsep.join([folder, os.getenv("PATH", "")]))


def checked_plan():
    """We merge the layers ourselves: Snakemake's merge cannot replace one choice by another."""
    given = workflow.config_settings
    try:
        ours = {} if given.replace_workflow_config else read_layer(ROOT / "config.yaml")
        settings = load(ours, *map(read_layer, given.configfiles), given.config or {})
        folders = [Path(), *(file.parent for file in given.configfiles)]
        return plan.make_plan(settings, folders)
    except UserError as error:
        sys.exit(f"Error in the configuration:\n{error}")


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def planned(table, key):
    if key not in table:
        sys.exit("Error: the configuration or the code changed during the run. Start it again.")
    return table[key]


def source(wildcards):
    return planned(PLAN.sources, wildcards.key)


def point(wildcards):
    return planned(PLAN.points, (wildcards.study, wildcards.key))


def study(wildcards):
    return PLAN.studies[wildcards.study]


def rows(wildcards):
    return int(wildcards.stop) - int(wildcards.start)


def growing(estimate):
    """A resource that doubles with each retry."""
    return lambda wildcards, attempt: estimate(wildcards) * 2 ** (attempt - 1)


def memory(estimate):
    return growing(lambda wildcards: estimate(wildcards) + PLAN.reading_mb)


def allocate_threads(wildcards):
    """Locally, a timed job takes every core, so that no other job overlaps it."""
    local = workflow.local_exec and not workflow.remote_exec
    alone = local and point(wildcards).timed
    return (workflow.resource_settings.cores or 1) if alone else 1


def inputs_of(output, inputs):
    """An output with a fixed name is current only by Snakemake's record. Without one, redo it."""
    if workflow.persistence.metadata(IOFile(output)) is None:
        workflow.dag.forcefiles.add(output)
    return inputs


def show_verdicts(path):
    if any(path in job.output for job in workflow.dag.jobs):
        from wpcn.claims.render import print_verdicts

        try:
            print_verdicts(path)
        except UserError as error:
            sys.exit(f"Error: {error}")
