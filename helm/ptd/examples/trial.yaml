# The trial stack, with one small worker, which fits a cluster on a laptop.
image:
  repository: registry.example.com/ptd
trial:
  enabled: true
replicaCount: 1
resources:
  requests: {cpu: 500m, memory: 1Gi}
  limits: {cpu: "2", memory: 2Gi}
