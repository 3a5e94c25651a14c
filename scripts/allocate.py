from wpcn.stages.job import task_of

with task_of(snakemake) as point:
    from wpcn.stages.allocate import allocate

    rows = range(int(snakemake.wildcards.start), int(snakemake.wildcards.stop))
    allocate(point, rows, **snakemake.input, **snakemake.output)
