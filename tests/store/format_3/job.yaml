# The job of finished.h5, and of killed.h5.journal, whose run was killed while it wrote its file.
# show.csv and show--tests.csv are what `fourroll show --csv` made of either. Never remake these.
# formats.sh expects three sets of two seeds.
steps: 2
episodes: 20
batches: 2
eval_episodes: 3
test_episodes: 2
test_peclet: [1e5]
grid: 2
start: [-0.003, 0.002]
studies:
  double:
    zip:
      controller: [actor-critic, system-id]
      alpha: [1e6, 10]
  single: {precision: single, flow: cylinders, traces: 2}
