from wpcn.stages.job import task_of

with task_of(snakemake) as source:
    from wpcn.stages.ingest import ingest

    ingest(source, snakemake.input.own_files[0], snakemake.output.channels)
