# Two users who cooperate, and the improvement over no cooperation.
#   wpcn reproduce figures/cooperation.pdf --cores 2 --configfile examples/cooperation.yaml
studies:
  cooperation:
    channels: { use: "cooperation.py:draw", quantity: gain }
    objective: "cooperation.py:lowest_rate"
    variables: { relay_time: { min: 0, max: 1 }, relay_energy: { min: 0, max: 1 } }
    users: 2
    p_max_dbm: [20, 30, 40, 50]
    realizations: 100
    allocators:
      - { use: optimum, label: Cooperation }
      - { use: optimum, label: No cooperation, options: { fixed: "cooperation.py:no_relay" } }
    baseline: No cooperation
    y: [value, improvement]
    figure:
      y_axis: { label: Min. throughput (bps/Hz) }
      lower_y_axis: { label: Improvement (bps/Hz) }
