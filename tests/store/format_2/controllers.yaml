# The job of controllers.h5.journal, whose run was stopped with each task in the middle of a batch
# or of its grid. controllers.txt is the end of its dry run, and controllers.csv is
# `fourroll show --csv --tests` once it had finished. Never remake these.
seeds: 1
steps: 10
batches: 3
eval_episodes: 2
start: [-0.01, 0.01]
test_episodes: 2
studies:
  learning:
    zip:
      controller: [system-id, predictive]
      episodes: [20000, 4000]
    train_start: random
  evaluating: {controller: [feedback, optimal], eval_episodes: 400000, keep: curves}
  mapping: {controller: system-id, grid: 41, grid_episodes: 600, test_peclet: [1e5]}
