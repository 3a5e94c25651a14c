# A near and a far user. The sum optimum starves the far one, and fairness lowers the sum rate.
#   snakemake figures/near_far.pdf --cores 2 --configfile examples/near_far.yaml
studies:
  near_far:
    p_max_dbm: [0, 10, 20, 30]
    distances_m: [5, 10]
    allocators: [max_sum, exact, equal_time]
    plot: throughput
