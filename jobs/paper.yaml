# Every experiment of M. Vona and E. Lauga, Phys. Rev. E 104, 055108 (2021), over 32 seeds.
#   fourroll run jobs/paper.yaml && fourroll-plot paper.h5 -o figures
# Keys left out have their defaults, which are the paper's values. A batch is 100 training
# episodes, and a study runs 10 batches (1,000 episodes) unless it says otherwise.
# fourroll-plot finds the data of each figure by the name of its study.

seeds: 32
overrun: true  # the 21st substep behind the published numbers; see docs/paper.md

studies:
  trajectory:  # figure 2 and the movie: 700 episodes
    batches: 7
    traces: 1

  six_starts:  # figure 3: a policy for each start, trained until it is good enough
    start: [[-0.03, 0.02], [-0.01, 0.03], [0.02, 0.02], [0.03, -0.02], [0.01, -0.03], [-0.02, -0.04]]
    batches: 15
    stop_below: 0.0015
    traces: 1

  uncontrolled:  # figure 3: the same drops in the resting mill, until they leave the box
    start: [[-0.03, 0.02], [-0.01, 0.03], [0.02, 0.02], [0.03, -0.02], [0.01, -0.03], [-0.02, -0.04]]
    controller: none
    seeds: 1
    steps: 60
    batches: 1
    traces: 1

  # The paper does not list all the values of the next four sweeps. These are this project's.
  discount:  # figure 4
    alpha: 5
    gamma: [0.3, 0.5, 0.7, 0.9, 0.95]

  reward_peakedness:  # figure 5
    alpha: 5
    peakedness: [0.01, 0.5, 1, 1.5, 10]

  learning_rate:  # figure 6; beta follows alpha
    alpha: [1, 2, 5, 8, 10]

  array_size:  # figure 7
    order: [1, 2, 3, 4, 5]

  episode_length:  # figure 8: 4,000 steps in every batch
    zip: {steps: [40, 50, 80, 100], episodes: [100, 80, 50, 40]}

  wiggle_room:  # figure 9
    wiggle: [0.5, 0.6, 0.7, 0.8]

  # The paper discusses the time step without a figure, so these values are this project's too.
  # All four times scale together; an episode lasts one time unit and a batch 4,000 steps.
  time_step:
    zip:
      dt: [0.0125, 0.025, 0.05, 0.1]
      lag: [0.00625, 0.0125, 0.025, 0.05]
      ramp_up: [0.0025, 0.005, 0.01, 0.02]
      ramp_down: [0.0025, 0.005, 0.01, 0.02]
      steps: [80, 40, 20, 10]
      episodes: [50, 100, 200, 400]

  spread:  # figures 10 and 11: 1,000 episodes
    batches: 10

  thermal_noise:  # figure 12: 500 episodes without noise, then tests with it
    batches: 5
    test_episodes: 100
    test_peclet: [1e3, 1e4, 1e5, 1e6, 1e7, 1e8]

  global_policy:  # figures 13 and 14: 500 episodes from one start, then tests from 625
    batches: 5
    grid: 25
    test_peclet: [inf, 1e5]

  extension_rate:  # figure 15: 500 episodes; `exact` is this project's addition
    batches: 5
    extension_control: [none, paper, exact]
    test_peclet: [1e5]
    traces: 1
