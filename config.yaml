# The paper's model and figures, and our studies of them. docs/reference/configuration.md lists every key.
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
    allocators:
      - fixed_point
      # This is our reconstruction of Ju and Zhang's method. We do not know its inner solver, so it
      # runs in two ways: with our Newton solver inside, and with nested bisection, which is slow.
      - ellipsoid
      - use: ellipsoid
        label: &nested Ellipsoid (nested bisection)
        options: {subproblem: bisection}
        realizations: 100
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
    plot: user_rates_and_spread

  # Which method is faster at the same mean loss? The verdict equal_accuracy rests on this study.
  # Entries of one name are one method at several settings.
  work_precision:
    part_of: equal_accuracy
    realizations: 500
    timed_realizations: 200
    users: [2, 10, 20]
    p_max_dbm: 5
    distance_range_m: [5, 20]
    allocators:
      - fixed_point
      - {use: fixed_point, options: {atol: 3.0e-2}}
      - {use: fixed_point, options: {atol: 1.0e-2}}
      - {use: fixed_point, options: {atol: 3.0e-3}}
      - {use: fixed_point, options: {step_factor: 0.1}}
      - {use: fixed_point, options: {step_factor: 0.01}}
      - {use: fixed_point, options: {step_factor: 0.001}}
      - {use: ellipsoid, realizations: 200}
      - {use: ellipsoid, realizations: 200, options: {atol: 1.0e-2, allocation: best}}
      - {use: ellipsoid, realizations: 200, options: {atol: 1.0e-3, allocation: best}}
      - {use: ellipsoid, realizations: 200, options: {atol: 1.0e-4, allocation: best}}
      - {use: ellipsoid, realizations: 200, options: {atol: 1.0e-5, allocation: best}}
      - {use: ellipsoid, realizations: 200, options: {atol: 1.0e-6, allocation: best}}
      - &slow {use: ellipsoid, label: *nested, realizations: 40, options: {subproblem: bisection}}
      - {<<: *slow, options: {subproblem: bisection, atol: 1.0e-2, allocation: best}}
      - {<<: *slow, options: {subproblem: bisection, atol: 1.0e-3, allocation: best}}
      - {<<: *slow, options: {subproblem: bisection, atol: 1.0e-4, allocation: best}}
      - {<<: *slow, options: {subproblem: bisection, atol: 1.0e-5, allocation: best}}
      - exact
    atol: 1.0e-3
    first_r_max_bps_hz: 10
    plot: work_precision
    figure: {width_in: 7.16}

  # How often each method misses the paper's stated accuracy. The paper gives no value for ε,
  # and it is our choice which allocation the ellipsoid method returns, so both vary here.
  fig2_accuracy:
    part_of: fig2
    realizations: 1000
    users: [2, 4, 6, 8, 10, 12, 14, 16, 18, 20]
    p_max_dbm: 5
    distance_range_m: [5, 20]
    allocators: &tighter
      - {use: fixed_point, label: ε = 0.001, legend: "Algorithm 1, ε = 0.001"}
      - {use: fixed_point, label: ε = 0.0003, legend: "Algorithm 1, ε = 0.0003", options: {atol: 3.0e-4}}
      - {use: fixed_point, label: ε = 0.0001, legend: "Algorithm 1, ε = 0.0001", options: {atol: 1.0e-4}}
      - ellipsoid
      - {use: ellipsoid, label: "Ellipsoid (Newton), best allocation", options: {allocation: best}}
    atol: 1.0e-3
    first_r_max_bps_hz: 10
    optional_allocators: [ellipsoid] # so that the study may be given weights
    plot: accuracy

  fig3_accuracy:
    part_of: fig3
    realizations: 1000
    p_max_dbm: [0, 5, 10, 15, 20, 25, 30]
    distances_m: [5, 10]
    allocators: *tighter
    atol: 1.0e-3
    first_r_max_bps_hz: 10
    optional_allocators: [ellipsoid] # so that the study may be given weights
    plot: accuracy

  # Which method is faster if both must end within 0.1% of the optimum in every draw?
  # The relative tolerance is our change to both methods.
  equal_accuracy:
    realizations: 200
    timed_realizations: 120
    users: [2, 4, 6, 8, 10, 12, 14, 16, 18, 20]
    p_max_dbm: 5
    distance_range_m: [5, 20]
    allocators:
      - &with_rtol {use: fixed_point, legend: Algorithm 1 with rtol}
      - &repair {use: ellipsoid, legend: Our repair (Newton)}
      - exact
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

  # Our repair of the ellipsoid method, which stops at a relative tolerance, in Fig. 3's setting.
  fig3_repair:
    part_of: fig3
    realizations: 1000
    timed_realizations: 200
    p_max_dbm: [0, 5, 10, 15, 20, 25, 30]
    distances_m: [5, 10]
    allocators:
      - fixed_point
      - ellipsoid
      - &relative {use: fixed_point, label: "Algorithm 1, rtol = 0.001", options: {rtol: 1.0e-3}}
      - &repaired {use: ellipsoid, label: "Our repair, rtol = 0.001", options: {rtol: 1.0e-3}}
      - &tight {use: ellipsoid, label: "Our repair, rtol = 1e-6", options: {rtol: 1.0e-6}}
    atol: 1.0e-3
    first_r_max_bps_hz: 10
    y: [spread, time_s]

  # Every form of both methods on the same draws of Fig. 2, for a table in docs/explanation/reproduction.md.
  fig2_repair:
    part_of: fig2
    realizations: 100
    timed_realizations: 40
    users: [2, 20]
    p_max_dbm: 5
    distance_range_m: [5, 20]
    allocators:
      - fixed_point
      - ellipsoid
      - use: ellipsoid
        label: Ellipsoid (Newton), best allocation
        options: {atol: 1.0e-3, allocation: best} # its own atol, so that the study may be given rtol
      - {use: ellipsoid, label: *nested, options: {subproblem: bisection}}
      - *relative
      - *repaired
      - use: ellipsoid
        label: Our repair (nested bisection), rtol = 0.001
        options: {rtol: 1.0e-3, subproblem: bisection}
      - *tight
    atol: 1.0e-3
    first_r_max_bps_hz: 10
    y: [time_s, spread]

  # The paper leaves details open. These studies vary them one at a time: see the manual.
  # Each bears on the verdicts only while its settings are those of the study that it is part of.
  fig2_readings:
    part_of: fig2
    realizations: 100
    timed_realizations: 20
    users: [2, 10, 20]
    x: users
    p_max_dbm: 5
    distance_range_m: [5, 20]
    allocators: &readings
      - fixed_point
      - ellipsoid
      # Entries with the same options are one variation, named after the first.
      - {use: fixed_point, label: Stop on the bracket, options: {bisection_stop: bracket}}
      - {use: ellipsoid, label: Ellipsoid on the bracket, options: {bisection_stop: bracket}}
      - {use: fixed_point, label: 100 times finer step, options: {step_factor: 0.01}}
      - {use: fixed_point, label: Start from the bound, options: {first_r_max_bps_hz: 0}}
      - {use: ellipsoid, label: Ellipsoid from the bound, options: {first_r_max_bps_hz: 0}}
      - {use: ellipsoid, label: Best allocation seen, options: {allocation: best}}
      - {use: ellipsoid, label: Plain subproblem, legend: *nested, options: {subproblem: bisection}}
      - {use: fixed_point, label: At most 30 bisections, options: {max_bisections: 30}}
      - {use: fixed_point, label: Fresh slots, options: {slot_start: fresh}}
      - {use: fixed_point, label: Rate-limit guard, options: {guard: rate_limit}}
      - {use: fixed_point, label: Tie to the smaller, options: {tie: smaller}}
      - {use: fixed_point, label: Last probe, options: {probe: last}}
    atol: 1.0e-3
    first_r_max_bps_hz: 10
    plot: readings

  fig3_readings:
    part_of: fig3
    realizations: 400
    timed_realizations: 20
    p_max_dbm: [0, 15, 30]
    x: p_max_dbm
    distances_m: [5, 10]
    allocators: *readings
    atol: 1.0e-3
    first_r_max_bps_hz: 10
    plot: readings

  # Only one variation applies at a relative tolerance. Its cost grows about as K³.
  equal_accuracy_readings:
    part_of: equal_accuracy
    realizations: 20
    users: [2, 8, 14]
    x: users
    p_max_dbm: 5
    distance_range_m: [5, 20]
    allocators:
      - *with_rtol
      - *repair
      - use: ellipsoid
        label: Plain subproblem
        legend: Our repair (nested bisection)
        options: {subproblem: bisection}
    rtol: 1.0e-3
    plot: readings

  tolerance_readings:
    part_of: tolerance
    realizations: 40
    p_max_dbm: 15
    distances_m: [5, 10]
    allocators:
      - ellipsoid
      - {use: ellipsoid, label: Stop on the bracket, options: {bisection_stop: bracket}}
      - {use: ellipsoid, label: Start from the bound, options: {first_r_max_bps_hz: 0}}
      - {use: ellipsoid, label: Best allocation seen, options: {allocation: best}}
      - {use: ellipsoid, label: Plain subproblem, legend: *nested, options: {subproblem: bisection}}
    atol: [1.0e-2, 1.0e-8]
    x: atol
    plot: user_rates_and_spread
