from wpcn.stages.job import task_of

with task_of(snakemake) as studies:
    from wpcn.stages.verify import verify

    verify(studies, **snakemake.input, claims=snakemake.output.claims)
