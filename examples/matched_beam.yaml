# What a beam loses against the optimum, as its channel knowledge gets worse.
#   wpcn reproduce figures/matched_beam.pdf --cores 2 --configfile examples/matched_beam.yaml
studies:
  matched_beam:
    beamforming: ["matched_beam.py:beam", isotropic, optimal]
    parameters: { error: [0, 0.1, 0.2, 0.4, 0.6, 0.8] }
    antennas: 4
    distances_m: [5, 6, 7]
    allocators: [max_sum]
    plot: loss
    figure:
      sweep_as: curves
      value_labels: { "matched_beam.py:beam": matched beam }
      curves: { isotropic: { color: grey }, optimal: { color: black } }
      x_axis: { label: Share of the estimate that is noise }
      y_axis: { log: false }
