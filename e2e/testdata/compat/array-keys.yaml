data: y.npy
rank: [1]
max_rank: 8
modes:
  1: {penalty: l1, bound: [2, 3], labels: [a, b, c, d, e, f, g, h, i, j], orthogonal: false}
  2: {penalty: trend3, lambda: 1, cyclic: true}
  3: {penalty: trend1, lambda: 2, nonnegative: true, positions: [1, 2, 3, 5, 8, 9, 10, 12, 13, 14, 20, 21]}
search: grid
folds: 2
gaps: zero-fill
tolerance: 1e-5
max_sweeps: 200
