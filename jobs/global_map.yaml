# The paper's global-policy map (figures 13 and 14) at 64 times its resolution: 201 x 201 starts,
# 16 episodes from each, at six Peclet numbers. About 5e9 control steps, and a file of 125 MB.
#   sbatch -N1 jobs/sweep.sbatch jobs/global_map.yaml -o global_map.h5

seeds: 32

studies:
  fine_map:
    batches: 5  # 500 training episodes from (-0.03, 0.02), without noise
    grid: 201
    grid_episodes: 16
    test_peclet: [inf, 1e7, 1e6, 1e5, 1e4, 1e3]
