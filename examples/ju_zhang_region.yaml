# The throughput region of a near and a far user, with the point that each method reaches.
#   snakemake figures/ju_zhang_region.pdf --cores 2 --configfile examples/ju_zhang_region.yaml
studies:
  ju_zhang_region:
    gammas_db: [22, 10]
    allocators: [max_sum, exact, equal_time]
    plot: region
