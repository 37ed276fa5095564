image:
  # Required: where `go run ./deploy/image` pushed it, such as registry.example.com/ptd.
  repository: ""
  # The default is the chart's appVersion. A digest takes its place.
  tag: ""
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

nameOverride: ""
fullnameOverride: ""

# Not used when autoscaling is enabled.
replicaCount: 2

temporal:
  address: temporal-frontend:7233
  namespace: default
  taskQueue: ptd
  tls:
    # A Secret below, or an API key, turns TLS on too.
    enabled: false
    serverName: ""
    # A Secret with ca.crt, if the server's certificate is not from a public authority.
    caSecret: ""
    # A Secret with tls.crt and tls.key, for mTLS.
    clientSecret: ""
  apiKey:
    existingSecret: ""
    key: api-key

s3:
  # Empty for AWS.
  endpoint: ""
  region: us-east-1
  # A Secret with the two keys below. Leave it empty to use the service account's role.
  existingSecret: ""
  accessKeyIdKey: AWS_ACCESS_KEY_ID
  secretAccessKeyKey: AWS_SECRET_ACCESS_KEY
  # A Secret with ca.crt, if the endpoint's certificate is not from a public authority.
  caSecret: ""
  # The only buckets that a spec may name. Empty allows all that the credentials can reach.
  allowedBuckets: []

worker:
  # Tasks at once. 0 follows the CPU limit.
  cores: 0
  # How long tasks in hand may take after SIGTERM. The grace period is 15 seconds more.
  drainSeconds: 30
  logLevel: info

# A worker sizes itself from these limits, so keep them.
resources:
  requests:
    cpu: "2"
    memory: 4Gi
  limits:
    cpu: "2"
    memory: 4Gi

cache:
  # Tensors that are kept while no task uses them.
  size: 4Gi
  # The volume also holds the tensors in use, and inputs and outputs on their way.
  volumeSize: 20Gi

# Serves /healthz, /readyz and /metrics. An empty host is every address of the pod.
monitor:
  host: ""
  port: 9090

serviceMonitor:
  # Needs the Prometheus Operator.
  enabled: false
  interval: 30s
  labels: {}

serviceAccount:
  create: true
  name: ""
  annotations: {}

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

autoscaling:
  # Needs KEDA 2.17 or later.
  enabled: false
  # At least 1, since a task in hand is not part of the backlog.
  minReplicas: 1
  maxReplicas: 10
  # The waiting tasks that call for one worker.
  targetQueueSize: 8

sweep:
  enabled: false
  # A cron expression makes a CronJob. Otherwise a Job runs at each install and upgrade.
  schedule: ""
  prefix: ""
  out: ""
  parallel: 8
  # A job spec with no data or out. Its locations must be s3:// URLs.
  spec: {}
  resources:
    requests:
      cpu: 50m
      memory: 128Mi
    limits:
      memory: 512Mi

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile:
    type: RuntimeDefault

securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

extraEnv: []
podAnnotations: {}
podLabels: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
affinity: {}
