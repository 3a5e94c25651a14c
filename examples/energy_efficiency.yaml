# Energy efficiency, with the power as a variable. At high power, the sum optimum wastes energy.
#   wpcn reproduce figures/energy_efficiency.pdf --cores 2 --configfile examples/energy_efficiency.yaml
studies:
  energy_efficiency:
    objective: "energy_efficiency.py:efficiency"
    variables: { power: { min: 0, max: 1 } }
    distances_m: [4, 6, 8]
    p_max_dbm: 0:10:40
    realizations: 200
    allocators:
      - optimum
      - { use: optimum, label: A tenth of the power, settings: { variables: { power: { min: 0.1, max: 0.1 } } } }
      - max_sum
    figure: { y_axis: { label: Energy efficiency (bit/J/Hz), log: false } }
