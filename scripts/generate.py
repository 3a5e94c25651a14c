from wpcn.stages.job import task_of

with task_of(snakemake) as geometry:
    from wpcn.stages.generate import generate

    start, stop = int(snakemake.wildcards.start), int(snakemake.wildcards.stop)
    generate(geometry, start, stop, snakemake.output.channels)
