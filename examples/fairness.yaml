# Jain's index, with your own labels and styles.
#   snakemake figures/fairness.pdf --cores 2 --configfile examples/fairness.yaml
studies:
  fairness:
    users: [2, 4, 6, 8, 10]
    farthest_m: 10
    p_max_dbm: 20
    allocators:
      - {use: "heuristic.py:allocate", label: Proposed}
      - {use: max_sum, label: Sum optimum}
      - equal_time
    plot: fairness
    figure:
      y_axis: {label: Fairness, limits: [0, 1.05]}
      curves:
        Proposed: {color: crimson, marker: "*", dash: solid}
