import json

from wpcn.stages.job import job

with job(snakemake):
    from wpcn.stages.provenance import record

    aggregates = dict(zip(snakemake.params.studies, snakemake.input.aggregates, strict=True))
    record(json.loads(snakemake.params.config), aggregates, snakemake.output.record)
