# The workflow: it runs every study, judges the paper's claims, and writes the report.
#
#   generate | ingest → allocate → aggregate → plot → report
#                     ↘ time     ↗           ↘ verify ↗

from snakemake.utils import min_version

min_version("9.27")


conda: "envs/workflow.yaml"


include: "workflow/rules/environment.smk"


from wpcn.pipeline import paths
from wpcn.pipeline.adapter import SnakemakeAdapter
from wpcn.pipeline.rules import REPLACE_CONFIG, RuleJobs, Run

# In place of `configfile:`, this reads config.yaml and yours, checks them, and lists the jobs.
RUN = Run(SnakemakeAdapter(workflow, config))


envvars:
    REPLACE_CONFIG,


report: "workflow/report/workflow.rst"


wildcard_constraints:
    study=RUN.study_regex,
    point=r"[^/]+~[^/]*(?:/[^/]+~[^/]*)*",  # as in users~10, or users~10/p_max_dbm~5
    key="[0-9a-f]+",
    start=r"\d+",
    stop=r"\d+",


rule all:
    input:
        expand(paths.FIGURE, study=RUN.studies),
        paths.CLAIMS,
        paths.PROVENANCE,
        paths.REPORT,
    localrule: True


include: "workflow/rules/studies.smk"
include: "workflow/rules/verify.smk"


onstart:
    RUN.record_planned_files()


onsuccess:
    RUN.show_verdicts()
