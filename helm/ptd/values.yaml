image:
  # Required: where `go run ./deploy/image` pushed it, such as registry.example.com/ptd.
  repository: ""
  # The default is the chart's appVersion. A digest takes its place. Quote a tag such as "1.0", which YAML reads as 1.
  tag: ""
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

nameOverride: ""
fullnameOverride: ""

trial:
  # Also run Temporal's development server and an S3 server with the bucket ptd, and point the workers at them.
  # They have no TLS, Temporal asks for no credentials, and all that they hold is lost with their pod.
  enabled: false
  temporalImage: temporalio/temporal:1.5.1
  s3Image: versity/versitygw:v1.8.0
  # For each of the two servers.
  resources:
    requests:
      cpu: 100m
      memory: 256Mi
    limits:
      memory: 1Gi

test:
  # The s3:// prefix under which `helm test` leaves a small result. The default is runs/helm-test in the
  # trial's bucket, or in the first of s3.allowedBuckets. With no bucket to use, the chart has no test.
  out: ""

# Not used when autoscaling is enabled.
replicaCount: 2

temporal:
  address: temporal-frontend:7233
  namespace: default
  taskQueue: ptd
  tls:
    # Any value below, or an API key, turns TLS on too.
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
  # Such as --allow-dir=/data, for a folder of extraVolumeMounts.
  extraArgs: []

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

prometheusRule:
  # The alerts of files/alerts.yaml. Needs serviceMonitor.
  enabled: false
  labels: {}

grafanaDashboard:
  # A ConfigMap of files/dashboard.json, which Grafana's sidecar finds by its label grafana_dashboard.
  enabled: false
  labels: {}

serviceAccount:
  create: true
  name: ""
  annotations: {}

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

autoscaling:
  # Needs KEDA 2.19 or later.
  enabled: false
  # 0 stops all workers between jobs, and needs KEDA 2.21 or later.
  minReplicas: 1
  maxReplicas: 10
  # The waiting tasks that call for one worker.
  targetQueueSize: 8
  # The workers' average use of their CPU request, in percent. A task in hand is not in the queue, so this is what
  # keeps busy workers from being scaled in. It needs the metrics server; 0 turns it off.
  targetCPU: 70
  # Under an API key KEDA ignores temporal.tls.caSecret. Set this once KEDA's operator trusts that CA itself.
  kedaTrustsCA: false

sweep:
  enabled: false
  # A cron expression makes a CronJob. Otherwise a Job runs at each install and upgrade.
  schedule: ""
  prefix: ""
  out: ""
  parallel: 8
  # A job spec with no data or out. Its locations must be s3:// URLs.
  spec: {}
  # The test's pod has these too.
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

# For the workers, the sweep and the test.
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

podAnnotations: {}
podLabels: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
affinity: {}
# For the workers. One with no labelSelector gets theirs.
topologySpreadConstraints: []
