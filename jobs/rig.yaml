# An imperfect rig: how equal must the motors be, and how well aligned and how quick the camera?
#   fourroll run jobs/rig.yaml && fourroll-plot rig.h5 -o figures/rig
# fourroll-plot finds the data of each figure by the name of its study.

flow: cylinders
rollers: 4
hold: true
steps: 240
sensor_noise: 5e-4
train_start: random
episodes: 10
batches: 1
eval_episodes: 1
seeds: 16
start: [0, 0]
grid: 6  # even, so that no start lies on the line along which the flow itself brings a drop home
grid_extent: 0.03
keep: weights

studies:
  # Each flaw alone. Feedback has several gains, of which the figures show the best at each point.
  motors:  # the errors' signs are those that move home furthest along the outflow
    zip:
      - &contenders
        controller: [feedback, feedback, feedback, feedback, feedback, feedback, feedback, feedback,
                     system-id, predictive, adaptive, optimal]
        gain:       [1.2,      1.5,      2,        3,        5,        10,       20,       40,
                     10,        10,         10,       10]
      - motor_gain_11: [1, 1.01, 1.02, 1.03, 1.05, 1.1, 1.15]
        motor_gain_12: [1, 0.99, 0.98, 0.97, 0.95, 0.9, 0.85]
        motor_gain_21: [1, 1.01, 1.02, 1.03, 1.05, 1.1, 1.15]
        motor_gain_22: [1, 0.99, 0.98, 0.97, 0.95, 0.9, 0.85]

  offset:
    zip: *contenders
    camera_x: [0, 0.002, 0.004, 0.006, 0.01, 0.015, 0.02]

  angle:
    zip: *contenders
    camera_angle: [0, 15, 30, 45, 60, 75, 90, 135, 180]

  delay:
    zip: *contenders
    delay: [0, 1, 2, 4, 8, 12, 16, 24, 32, 48, 64]

  lost_frames:
    zip: *contenders
    lost_frames: [0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.9]

  every_flaw:
    <<: &flaws
      motor_gain_11: 1.05
      motor_gain_12: 0.95
      motor_gain_21: 1.05
      motor_gain_22: 1.05
      camera_x: -0.006
      camera_y: 0.008
      delay: 8
      lost_frames: 0.05
    zip: *contenders
    camera_angle: [10, 130]
    reynolds: [0, 1, 3]

  learning:
    <<: *flaws
    controller: adaptive
    camera_angle: 130
    seeds: 128
    reynolds: [0, 1, 3]
    episodes: [1, 2, 3, 5, 10]

  from_the_middle:
    <<: *flaws
    controller: adaptive
    camera_angle: 130
    seeds: 128
    reynolds: [0, 1, 3]
    train_start: fixed
    episodes: 1
