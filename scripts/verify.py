from wpcn.stages.job import job

with job(snakemake):
    from wpcn.claims.verify import verify
    from wpcn.studies.locations import REFERENCE

    aggregates = dict(zip(snakemake.params.studies, snakemake.input.aggregates, strict=True))
    verify(aggregates, snakemake.input.probes, REFERENCE, **snakemake.output)
