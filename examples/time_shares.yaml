# The shares of the frame. The sum optimum favours the near user, and max-min the far one.
#   snakemake figures/time_shares.pdf --cores 2 --configfile examples/time_shares.yaml
studies:
  time_shares:
    p_max_dbm: [0, 10, 20, 30]
    distances_m: [5, 7.5, 10]
    allocators: [max_sum, exact]
    plot: time_shares
