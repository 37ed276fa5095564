data: counts.csv
table: {modes: [place, day], values: [a, b]}
transform: log1p
center: [variable]
scale: [variable]
rank: 2
folds: 2
grid: 3
modes:
  place: {penalty: none}
  day: {penalty: fused}
  variable: {penalty: none, labels: [young, old]}
out: result
