# With array-keys.yaml and the flags in compat_test.go, this uses the keys of the release's spec.
data: [clinics/visits.csv]
table:
  modes: [district, week]
  values: [respiratory, fever, stomach]
  across: syndrome
  keep: {district: [Airport, Centre, Docks, East, Lakeside, West]}
  drop: {week: [2022-01-03]}
  missing_when: {week: [2022-06-06]}
  missing: [-999]
  aggregate: sum
  decimal: point
  dates: ymd
transform: sqrt
center: [syndrome]
scale: [syndrome]
model: cp
rank: 1
modes:
  district: {penalty: graph, edges: edges.csv, lambda: [0, 0.5]}
  week: {penalty: [fused, trend2], lambda: auto, ordered: true}
  syndrome: {penalty: none}
search: grid
grid: 3
folds: 3
holdout: 0.2
holdout_by: [district, week]
rule: 1se
seed: 5
batch: 7
deadline: 1h
force: false
