# S3 through the service account's IAM role, and Temporal over TLS with an API key.
# kubectl create secret generic ptd-temporal --from-literal=api-key=…
image:
  repository: registry.example.com/ptd
temporal:
  address: temporal.example.com:7233
  namespace: lab
  apiKey:
    existingSecret: ptd-temporal
s3:
  region: eu-west-1
  allowedBuckets: [lab]
serviceAccount:
  annotations:
    eks.amazonaws.com/role-arn: arn:aws:iam::111122223333:role/ptd
sweep:
  enabled: true
  schedule: "0 2 * * *"
  prefix: s3://lab/tensors/
  out: s3://lab/runs/nightly
  spec:
    rank: 3
    transform: log1p
