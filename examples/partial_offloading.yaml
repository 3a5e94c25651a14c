# Partial offloading, with a variable for each user. Two simpler schemes fix that variable.
#   wpcn reproduce figures/partial_offloading.pdf --cores 2 --configfile examples/partial_offloading.yaml
studies:
  partial_offloading:
    objective: "partial_offloading.py:computed"
    variables: { local: { min: 0, max: 1, per_user: true } }
    distances_m: [30, 35, 40]
    p_max_dbm: 0:5:20
    realizations: 200
    allocators:
      - optimum
      - { use: max_sum, label: Offloading only }
      - { use: optimum, label: Local only, settings: { variables: { local: { min: 1, max: 1, per_user: true } } } }
    figure: { y_axis: { label: Computation rate (Mbit/s), log: true } }
