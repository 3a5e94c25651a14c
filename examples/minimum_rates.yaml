# The best sum under a minimum rate for each user, and the share of draws that can meet it.
#   wpcn reproduce figures/minimum_rates.pdf --cores 2 --configfile examples/minimum_rates.yaml
studies:
  minimum_rates:
    objective: "minimum_rates.py:total"
    constraints: { rates: { min: minimum_bps_hz } }
    parameters: { minimum_bps_hz: [0, 0.5, 1, 1.5, 2] }
    distances_m: [4, 6, 8]
    p_max_dbm: 30
    allocators: [optimum, max_min, max_sum]
    y: [value, feasible]
    figure:
      x_axis: { label: Minimum rate (bps/Hz) }
      y_axis: { label: Sum throughput (bps/Hz), log: false }
