# Every combination of the four parameters that the paper tunes one at a time, which shows how
# they interact: 8 x 8 x 10 x 7 = 4,480 sets of 32 seeds, up to 1.1e10 control steps.
# Expect diverged tasks where a small gamma meets a large alpha.
#   sbatch -N4 jobs/sweep.sbatch jobs/factorial.yaml -o factorial.h5

seeds: 32
keep: curves  # no weights or single episodes, which would be three quarters of the file

studies:
  factorial:
    gamma: [0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99]
    peakedness: [0.1, 0.25, 0.5, 1, 1.5, 2, 5, 10]
    alpha: [1, 2, 3, 5, 8, 10, 15, 20, 30, 50]
    wiggle: [0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
