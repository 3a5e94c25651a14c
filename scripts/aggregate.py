from wpcn.stages.job import job

with job(snakemake):
    from wpcn.stages.aggregate import aggregate

    given = snakemake.input
    chunks = zip(snakemake.params.points, given.draws, given.summaries, strict=True)
    aggregate(snakemake.params.facts, chunks, snakemake.output.table)
