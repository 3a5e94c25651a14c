from wpcn.stages.job import task_of

with task_of(snakemake) as points:
    from wpcn.stages.time import time_study

    files = snakemake.input.channels
    points = [(point, count, [files[n] for n in own]) for point, count, own in points]
    time_study(points, snakemake.input.own_files, snakemake.output.times)
