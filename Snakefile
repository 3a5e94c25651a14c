#   generate | ingest → allocate → aggregate → plot → report
#                     ↘ time     ↗           ↘ verify ↗

from snakemake.utils import min_version

from wpcn.stages.rules import REPLACE, Host, Stage, Run
from wpcn.studies import paths

min_version("9.27")

RUN = Run(Host(workflow, config))


envvars:
    REPLACE,


report: "workflow/report/workflow.rst"


wildcard_constraints:
    study=RUN.any_study,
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
    RUN.started()


onsuccess:
    RUN.succeeded()
