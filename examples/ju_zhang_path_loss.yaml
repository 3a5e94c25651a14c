# Throughput against the path-loss exponent: the sum optimum starves the far user.
#   snakemake figures/ju_zhang_path_loss.pdf --cores 2 --configfile examples/ju_zhang_path_loss.yaml
studies:
  ju_zhang_path_loss:
    path_loss_exponent: [2, 2.5, 3, 3.5, 4]
    p_max_dbm: 20
    distances_m: [5, 10]
    allocators: [max_sum, exact]
    plot: user_rates
