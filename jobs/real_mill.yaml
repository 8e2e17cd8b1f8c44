# Control on the real mill: no-slip rollers in a tank, with and without inertia.
#   fourroll run jobs/real_mill.yaml && fourroll-plot real_mill.h5 -o figures/real_mill
# A learner is trained in one batch unless a study says otherwise, so `episodes` is all its
# training. fourroll-plot finds the data of each figure by the name of its study.

flow: cylinders
seeds: 16
batches: 1
eval_episodes: 1
grid: 25
start: [-0.004, 0.004]  # within one real roller's reach, unlike the paper's
keep: curves

studies:
  # Do the paper's results survive? Its policy, on the rotlets that it was trained on and on
  # real rollers; then its learner, trained on them. The run warns that the start is out of reach.
  carried_over:
    zip:
      flow:      [rotlets, rotlets,   cylinders]
      test_flow: [rotlets, cylinders, cylinders]
    start: [-0.03, 0.02]
    episodes: 500
    test_episodes: 100
    keep: grid

  # The same learner at its best there, on seeds that no other study uses:
  #   fourroll show real_mill.h5 --best 5 --by grid_success
  tuning:
    first_seed: 1000
    seeds: 32
    episodes: 500
    train_start: [fixed, random]
    alpha: [1e4, 1e5, 3e5, 1e6]
    zip:  # with a large beta the critic diverges, unless gamma is 1 (and sometimes even then)
      gamma: [0.95, 1,  1,   1,   1]
      beta:  [10,   10, 1e3, 3e4, 3e5]
    peakedness: [3, 10, 30]

  tuned:  # the best of those, and the best that never diverged
    episodes: 500
    zip:
      gamma: [1,   0.95]
      alpha: [3e5, 1e5]
      beta:  [3e5, 10]
    peakedness: 10
    keep: grid

  # What does it take to hold the whole grid?
  what_it_takes:
    controller: predictive
    train_start: random
    episodes: 10
    hold: [false, true]
    rollers: [1, 2, 4]
    steps: [40, 120]
    wiggle: [0.35, 0.7, 1, 1.4, 2, 2.8, 4]

  # How few episodes does the predictive controller need?
  few_episodes:
    controller: predictive
    rollers: 4
    hold: true
    steps: 120
    train_start: random
    grid_extent: 0.04
    zip:
      reynolds:     [0, 1,    3]
      sensor_noise: [0, 5e-4, 5e-4]
      episodes:     [3, 10,   10]

  # The controllers against inertia, a noisy sensor and a wrong model, on four held rollers. The
  # figures give feedback the best of its gains at each point.
  inertia: &rig
    zip: &contenders
      controller: [feedback, feedback, feedback, feedback, feedback, system-id, optimal, predictive]
      gain:       [2,        3,        5,        10,       30,       10,        10,      10]
    rollers: 4
    hold: true
    steps: 120
    train_start: random
    episodes: 10
    grid: 13
    grid_extent: 0.04
    sensor_noise: 5e-4
    reynolds: [0, 1, 3, 5]

  camera:
    <<: *rig
    reynolds: 0
    sensor_noise: [5e-4, 0.002, 0.005, 0.01, 0.02]

  wrong_model:  # in each column of the second zip, the test differs from training in one way
    <<: *rig
    reynolds: 0
    zip:
      - *contenders
      - flow:               [cylinders, rotlets,   cylinders, cylinders, cylinders, cylinders, cylinders, cylinders]
        test_roller_radius: [0.8,       0.8,       0.6,       0.8,       0.8,       0.8,       0.8,       0.8]
        test_tank:          [3.6,       3.6,       3.6,       2.2,       3.6,       3.6,       3.6,       3.6]
        test_sensor_noise:  [5e-4,      5e-4,      5e-4,      5e-4,      0.005,     5e-4,      5e-4,      5e-4]
        test_response_time: [0,         0,         0,         0,         0,         0.2,       0,         0]
        test_reynolds:      [0,         0,         0,         0,         0,         0,         1,         3]
    test_flow: cylinders

  # Which roller radius and tank are best? One held roller, so that not every start succeeds.
  design:
    controller: predictive
    train_start: random
    episodes: 10
    hold: true
    wiggle: 0.35
    steps: 120
    start: [0, 0.004]
    tank: [2.2, 3.6, 6]
    roller_radius: [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85]

  # The five tasks of Dai, Xu, Zhang and Yang (2025), on their mill. Theirs end on arrival; here
  # the drop must then stay.
  dai_near: &dai
    controller: predictive
    roller_radius: 0.625
    reynolds: 0.58178
    dt: 0.058178
    lag: 0
    ramp_up: 0
    hold: true
    rollers: 2
    steps: 150
    batches: 5
    episodes: 4
    grid: 0
    traces: 1
    keep: [trace_x, trace_y]
    box: 0.15
    success_radius: 0.0025
    wiggle: 0.5
    start: [[-0.03535534, 0.06123724], [-0.01227878, 0.06963642]]

  dai_middle:
    <<: *dai
    wiggle: 1
    start: [[-0.07071068, 0.12247449], [-0.02455756, 0.13927285]]

  dai_far:
    <<: *dai
    box: 0.35
    success_radius: 0.005
    wiggle: 4
    start: [-0.25, 0.25]
