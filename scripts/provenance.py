from wpcn.stages.job import task_of

with task_of(snakemake) as (config, studies):
    from wpcn.stages.provenance import record

    record(config, studies, snakemake.input.aggregates, snakemake.output.record)
