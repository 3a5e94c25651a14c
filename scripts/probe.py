from wpcn.stages.job import job

with job(snakemake):
    from wpcn.claims.probes import probe

    probe(snakemake.params.points, snakemake.params.draws, snakemake.output.table)
