# Your own allocator, timed and scored beside ours.
#   snakemake figures/own_allocator.pdf --cores 2 --configfile examples/own_allocator.yaml
studies:
  own_allocator:
    users: [2, 6, 10]
    p_max_dbm: 30
    distance_range_m: [5, 20]
    allocators: [fixed_point, exact, "heuristic.py:allocate"]
    plot: time_and_loss
