from wpcn.stages.job import job

with job(snakemake):
    from wpcn.stages.generate import generate

    start, stop = int(snakemake.wildcards.start), int(snakemake.wildcards.stop)
    generate(snakemake.params.settings, start, stop, snakemake.output.channels)
