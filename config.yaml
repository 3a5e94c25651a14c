# The paper's setting. docs/configuration.md lists every key.
# yaml-language-server: $schema=workflow/config.schema.json
seed: 2014

model:
  harvest_efficiency: 0.5
  noise_dbm: -100
  snr_gap_db: 9.8
  reference_gain_db: -30
  path_loss_exponent: 2

studies:
  # Fig. 2: solve time against the number of users.
  fig2:
    realizations: 1000
    users: [2, 4, 6, 8, 10, 12, 14, 16, 18, 20]
    p_max_dbm: 5
    distance_range_m: [5, 20]
    allocators: [fixed_point, ellipsoid]
    atol: 1.0e-3
    first_r_max_bps_hz: 10
    plot: time

  # Fig. 3: each user's throughput against the transmit power.
  fig3:
    realizations: 1000
    p_max_dbm: [0, 5, 10, 15, 20, 25, 30]
    distances_m: [5, 10]
    allocators: [fixed_point, ellipsoid]
    atol: 1.0e-3
    first_r_max_bps_hz: 10
    plot: user_rates

  # Fig. 2 again, with both methods held to the same relative accuracy.
  equal_accuracy:
    realizations: 200
    users: [2, 4, 6, 8, 10, 12, 14, 16, 18, 20]
    p_max_dbm: 5
    distance_range_m: [5, 20]
    allocators: [fixed_point, ellipsoid, exact]
    rtol: 1.0e-3
    plot: time_and_loss

  # The middle point of Fig. 3, against the tolerance.
  tolerance:
    realizations: 1000
    p_max_dbm: 15
    distances_m: [5, 10]
    allocators: [fixed_point, ellipsoid]
    atol: [1.0e-2, 1.0e-3, 1.0e-4, 1.0e-5, 1.0e-6, 1.0e-7, 1.0e-8]
    plot: user_rates_and_spread
