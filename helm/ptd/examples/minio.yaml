# kubectl create secret generic ptd-s3 --from-literal=AWS_ACCESS_KEY_ID=… --from-literal=AWS_SECRET_ACCESS_KEY=…
image:
  repository: registry.example.com/ptd
temporal:
  address: temporal-frontend.temporal.svc:7233
s3:
  endpoint: http://minio.minio.svc:9000
  existingSecret: ptd-s3
  allowedBuckets: [lab]
