from wpcn.stages.job import task_of

with task_of(snakemake) as studies:
    from wpcn.stages.report import report

    report(studies, **snakemake.input, output=snakemake.output.page)
