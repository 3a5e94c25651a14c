# A reflecting surface that serves three users: the best phases, random phases, and no surface.
#   wpcn reproduce figures/best_phases.pdf --cores 2 --configfile examples/best_phases.yaml
studies:
  best_phases:
    channels: { use: "best_phases.py:draw", quantity: amplitude }
    objective: "best_phases.py:sum_rate"
    variables: { phases: { angle: true, shape: elements } }
    parameters: { elements: [2, 4, 8, 12], reflection: 1 }
    users: 3
    p_max_dbm: 20
    realizations: 100
    allocators:
      - { use: optimum, label: Best phases }
      - { use: optimum, label: Random phases, options: { fixed: "best_phases.py:random_phases" } }
      - { use: optimum, label: No surface, settings: { parameters: { reflection: 0 } } }
    baseline: No surface
    y: [value, improvement]
    figure:
      y_axis: { label: Sum throughput (bps/Hz) }
      lower_y_axis: { label: Improvement (bps/Hz) }
