from wpcn.stages.job import task_of

with task_of(snakemake) as points:
    from wpcn.stages.probe import probe

    files = snakemake.input.channels
    probe(
        [(point, count, [files[n] for n in own]) for point, count, own in points],
        snakemake.output.table,
    )
