from wpcn.stages.job import job

with job(snakemake):
    from wpcn.stages.ingest import ingest

    start, stop = int(snakemake.wildcards.start), int(snakemake.wildcards.stop)
    ingest(snakemake.input.file, snakemake.params.reading, start, stop, snakemake.output.channels)
