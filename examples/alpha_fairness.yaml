# Jain's index against the sum throughput, as the α of an α-fair objective varies.
#   wpcn reproduce figures/alpha_fairness.pdf --cores 2 --configfile examples/alpha_fairness.yaml
studies:
  alpha_fairness:
    objective: "alpha_fairness.py:utility"
    parameters: { alpha: [0, 0.1, 0.25, 0.5, 1, 2, 5] }
    distances_m: [4, 6, 8]
    p_max_dbm: 30
    realizations: 200
    allocators: [optimum, max_min, equal_time]
    x: sum_rate
    y: [jain]
