from wpcn.stages.job import job

with job(snakemake):
    from wpcn.stages.allocate import allocate

    allocate(
        snakemake.params.settings,
        snakemake.params.files,
        int(snakemake.wildcards.start),
        snakemake.input.channels,
        snakemake.output.draws,
        snakemake.output.summary,
    )
