# The configuration that wrote the files beside it.
studies:
  fig2: null
  fig3: null
  equal_accuracy: null
  tolerance: null
  own:
    realizations: 6
    distances_m: [4, 6]
    p_max_dbm: 30
    objective: "mine.py:score"
    parameters: {constraints: [0.1, 1], variables: 2, infeasible_value: -1}
    allocators: ["mine.py:allocate"]
    y: [feasible, min_of]
  offloading:
    realizations: 4
    distances_m: [4, 6]
    objective: offloading
    allocators: [optimum, coordinate_descent]
