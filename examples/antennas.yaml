# Joint energy beamforming beside sending the power evenly, against the number of antennas.
#   snakemake figures/antennas.pdf --cores 2 --configfile examples/antennas.yaml
studies:
  antennas:
    antennas: [1, 2, 4, 6, 8]
    beamforming: [optimal, isotropic]
    p_max_dbm: 20
    distances_m: [5, 7.5, 10]
    allocators: [max_sum, exact]
    plot: throughput
