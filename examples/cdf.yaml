# The distribution of the worst user's throughput, at two powers.
#   snakemake figures/cdf.pdf --cores 2 --configfile examples/cdf.yaml
studies:
  cdf:
    realizations: 10000
    p_max_dbm: [20, 30]
    distances_m: [5, 10]
    allocators: [max_sum, exact, equal_time]
    plot: cdf
