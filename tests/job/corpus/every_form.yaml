Seeds: 2
first_seed: 1
zip: [{steps: [40, 80], episodes: [100, 50]}, {overrun: [yes, off]}]
studies:
  "a b": &base
    gamma: &g [0.5, 9e-1]
    peclet: {from: 10^3, to: 1e5, count: 3, log: true}
    start: [[−0.03, 1/50], [0, 0]]
  b:
    <<: *base
    wiggle: *g
    controller: [feedback, system-id]
    rollers: 4
    gain: 5
    grid: 3
    grid_extent: box
    test_peclet: [.inf, 1 × 10^5]
    keep: [curves, grid]
