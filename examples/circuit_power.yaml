# Users who need circuit power, with your own optimum. The paper's allocation ignores that power.
#   wpcn reproduce figures/circuit_power.pdf --cores 2 --configfile examples/circuit_power.yaml
studies:
  circuit_power:
    objective: "circuit_power.py:sum_rate"
    optimum: "circuit_power.py:best"
    parameters: { circuit_uw: [0, 5, 10, 20, 40] }
    distances_m: [4, 6, 8]
    p_max_dbm: 30
    allocators: [optimum, { use: max_sum, label: Circuit power ignored }, equal_time]
    y: [value, silent_users]
    figure:
      x_axis: { label: Circuit power (µW) }
      y_axis: { label: Sum throughput (bps/Hz), log: false }
