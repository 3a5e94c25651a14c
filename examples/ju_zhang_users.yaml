# Throughput against the number of users, where user i stands at 10·i/K m.
#   snakemake figures/ju_zhang_users.pdf --cores 2 --configfile examples/ju_zhang_users.yaml
studies:
  ju_zhang_users:
    users: [1, 2, 4, 6, 8, 10]
    farthest_m: 10
    p_max_dbm: 20
    allocators: [max_sum, exact, equal_time]
    plot: throughput
