# How often some user gets less than a target rate, with and without a line of sight.
#   snakemake figures/outage.pdf --cores 2 --configfile examples/outage.yaml
studies:
  outage:
    realizations: 10000
    p_max_dbm: [10, 20, 30, 40]
    fading: [rayleigh, rician]
    distances_m: [5, 10]
    allocators: [exact, equal_time]
    target_rate_bps_hz: 0.5
    plot: outage
