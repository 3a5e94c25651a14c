# Dinkelbach's method for energy efficiency reaches the numerical optimum.
#   wpcn reproduce figures/dinkelbach.pdf --cores 2 --configfile examples/dinkelbach.yaml
studies:
  dinkelbach:
    plot: convergence
    objective: "energy_efficiency.py:efficiency"
    distances_m: [4, 6, 8]
    p_max_dbm: [20, 40]
    realizations: 200
    allocators: [optimum, { use: "dinkelbach.py:dinkelbach", label: Dinkelbach, per_instance: true }]
    figure: { y_axis: { label: Energy efficiency (bit/J/Hz) } }
