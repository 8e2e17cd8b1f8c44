# The controllers side by side: the paper's learner, three baselines and two learners of a model.
#   fourroll run jobs/beyond.yaml && fourroll-plot beyond.h5 -o figures/beyond
# Each is trained in one batch, so `episodes` is all its training, and is then tested from the
# 25 x 25 grid of starts. fourroll-plot finds the data of each figure by the name of its study.

seeds: 16
batches: 1
eval_episodes: 10
grid: 25
keep: curves

studies:
  # The actor-critic at its best for 20 episodes, on seeds that no other study uses:
  #   fourroll show beyond.h5 --best 5 --by grid_success
  tuning:
    first_seed: 1000
    seeds: 64
    episodes: 20
    alpha: [100, 1000, 3000, 1e4, 3e4]
    gamma: [0.95, 0.99, 1]
    beta: [10, 100]
    peakedness: [1, 3, 10]

  controllers:
    # The first actor-critic is the paper's, after 500 episodes. The second is the best of `tuning`.
    zip: &contenders
      controller:  [none,   actor-critic, actor-critic, feedback, optimal, system-id, predictive, feedback, optimal, system-id, predictive]
      rollers:     [1,      1,            1,            1,        1,       1,         1,          4,        4,       4,         4]
      train_start: [random, fixed,        fixed,        random,   random,  random,    random,     random,   random,  random,    random]
      episodes:    [20,     500,          20,           20,       20,      20,        20,         20,       20,      20,        20]
      alpha:       [10,     10,           1e4,          10,       10,      10,        10,         10,       10,      10,        10]
      peakedness:  [1,      1,            3,            1,        1,       1,         1,          1,        1,       1,         1]
    beta: 10
    test_peclet: [inf, 1e5]
    keep: all

  training_length:
    zip:
      controller:  [actor-critic, actor-critic, actor-critic, system-id, predictive, system-id, predictive]
      rollers:     [1,            1,            1,            1,         1,          4,         4]
      train_start: [fixed,        random,       fixed,        random,    random,     random,    random]
      alpha:       [10,           10,           1e4,          10,        10,         10,        10]
      peakedness:  [1,            1,            3,            1,         1,          1,         1]
    beta: 10
    episodes: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000]

  noisy_drop:
    zip: *contenders
    beta: 10
    test_peclet: [1e3, 2e3, 5e3, 1e4, 3e4, 1e5, 1e6]

  noisy_sensor:  # in training and in the test
    zip: *contenders
    beta: 10
    sensor_noise: [0, 0.001, 0.002, 0.003, 0.005, 0.01, 0.02, 0.03]

  slow_flow:  # in training and in the test; a control step lasts 0.025
    zip: *contenders
    beta: 10
    response_time: [0, 0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 1]

  # Effort against accuracy, with thermal noise so that holding the drop takes work.
  effort_model_based:
    controller: [optimal, system-id, predictive]
    rollers: [1, 4]
    effort_penalty: [0, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10]
    train_start: random
    episodes: 20
    test_peclet: [1e5]
    test_episodes: 100
    grid: 0
    keep: episodes

  effort_actor_critic:
    zip: {alpha: [10, 1e4], peakedness: [1, 3]}
    beta: 10
    effort_penalty: [0, 0.1, 0.2, 0.5, 0.6, 0.7, 0.8, 1, 2]
    episodes: 500
    test_peclet: [1e5]
    test_episodes: 100
    grid: 0
    keep: episodes

  effort_feedback:
    controller: feedback
    rollers: [1, 4]
    gain: [1, 2, 3, 5, 10, 20, 40]
    test_peclet: [1e5]
    test_episodes: 100
    grid: 0
    keep: episodes

  # Does noise in training, or a random start, help the paper's learner?
  training_conditions:
    episodes: [50, 500, 2000]
    train_start: [fixed, random]
    peclet: [inf, 1e5, 1e4]
    test_peclet: [inf, 1e5, 1e4]

  # The same learners on mills with other radii and timings, beside `optimal`.
  other_mills:
    zip:
      roller_radius: [0.8,    0.5,    0.95,   0.8,  0.8]
      dt:            [0.025,  0.025,  0.025,  0.1,  0.01]
      lag:           [0.0125, 0.0125, 0.0125, 0.02, 0]
    controller: [optimal, system-id, predictive]
    rollers: [1, 4]
    train_start: random
    episodes: 20

  larger_box:  # a study of its own, because a study's grid covers only its smallest box
    box: 0.1
    controller: [optimal, system-id, predictive]
    rollers: [1, 4]
    train_start: random
    episodes: 20
    keep: grid

  # 10,000 steps in thermal noise, with and without control of the extension rate.
  hold:
    controller: system-id
    rollers: 4
    train_start: random
    episodes: 20
    steps: 10000
    extension_control: [none, exact]
    test_peclet: [1e5]
    test_episodes: 4
    eval_episodes: 1
    grid: 0

  hold_trace:  # one seed, because a trace has 200,001 samples
    controller: system-id
    rollers: 4
    train_start: random
    episodes: 20
    steps: 10000
    extension_control: [none, exact]
    test_peclet: [1e5]
    traces: 1
    seeds: 1
    eval_episodes: 1
    grid: 0
    keep: [trace_t, trace_x, trace_y, trace_extension]
