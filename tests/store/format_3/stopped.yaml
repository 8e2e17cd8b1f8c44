# The job of stopped.h5.journal, whose run got USR1 in one study's training and the other's test.
# stopped.txt is the end of its dry run, and stopped.csv is `fourroll show --csv`
# once it had finished. Never remake these.
seeds: 1
keep: curves
start: [-0.003, 0.002]
studies:
  testing: {batches: 2, test_episodes: 150000, test_peclet: [1e5]}
  training: {precision: single, flow: cylinders, batches: 4, episodes: 20000}
