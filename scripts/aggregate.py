from wpcn.stages.job import task_of

with task_of(snakemake) as (points, target_rates_bps_hz):
    from wpcn.stages.aggregate import aggregate

    aggregate(points, target_rates_bps_hz, **snakemake.input, **snakemake.output)
