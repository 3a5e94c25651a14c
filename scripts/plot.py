from wpcn.stages.job import task_of

with task_of(snakemake) as (study, cached_files):
    from wpcn.stages.plot import list_contents, plot

    made = snakemake.output
    plot(study, snakemake.input.table, made.pdf, made.png, made.csv, made.html)
    list_contents(study, cached_files, made.contents)
