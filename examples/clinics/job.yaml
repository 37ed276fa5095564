# Simulated weekly clinic visits, made by ./generate from three patterns: each
# district's steady level, a winter wave, and an outbreak in two districts.
data: visits.csv
table:
  modes: [district, week]
  values: [respiratory, fever, stomach, rash]
transform: log1p
rank: [2, 3, 4]
modes:
  district: {penalty: l1}
  week: {penalty: [fused, trend1]}
  variable: {penalty: none}
out: ../../runs/clinics
