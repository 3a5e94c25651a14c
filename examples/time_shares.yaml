# Who gets the frame: the near user under the sum, and the far one under max-min.
#   snakemake figures/time_shares.pdf --cores 2 --configfile examples/time_shares.yaml
studies:
  time_shares:
    p_max_dbm: [0, 10, 20, 30]
    distances_m: [5, 7.5, 10]
    allocators: [max_sum, exact]
    plot: time_shares
