# A drone that chooses where to hover, and the improvement over the centre of the users.
#   wpcn reproduce figures/drone.pdf --cores 2 --configfile examples/drone.yaml
studies:
  drone:
    channels: { use: "drone.py:scatter", quantity: gain }
    objective: "drone.py:lowest_rate"
    variables: { spot: { min: 0, max: 1, shape: 2 } }
    parameters: { side_m: [10, 20, 40, 80] }
    users: 4
    p_max_dbm: 20
    realizations: 100
    allocators:
      - { use: optimum, label: Best spot }
      - { use: optimum, label: Centre of the users, options: { fixed: "drone.py:centre" } }
    baseline: Centre of the users
    y: [value, improvement]
    figure:
      y_axis: { label: Min. throughput (bps/Hz) }
      lower_y_axis: { label: Improvement (bps/Hz) }
