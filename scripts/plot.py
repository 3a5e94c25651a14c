from wpcn.stages.job import job

with job(snakemake):
    from wpcn.stages.plot import plot

    plot(snakemake.input.table, **snakemake.output)
