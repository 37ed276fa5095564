{{- include "ptd.refuseContradictions" . -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "ptd.fullname" . }}
  labels: {{- include "ptd.labels" . | nindent 4 }}
spec:
  {{- if not .Values.autoscaling.enabled }}
  replicas: {{ int64 .Values.replicaCount }}
  {{- end }}
  selector:
    matchLabels: {{- include "ptd.workerLabels" . | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "ptd.workerLabels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "ptd.pod" . | nindent 6 }}
      terminationGracePeriodSeconds: {{ add .Values.worker.drainSeconds 15 }}
      {{- with .Values.topologySpreadConstraints }}
      topologySpreadConstraints:
        {{- range . }}
        {{- $constraint := deepCopy . }}
        {{- if not .labelSelector }}
        {{- $_ := set $constraint "labelSelector" (dict "matchLabels" (include "ptd.workerLabels" $ | fromYaml)) }}
        {{- end }}
        - {{ toJson $constraint }}
        {{- end }}
      {{- end }}
      containers:
        - name: worker
          {{- include "ptd.container" . | nindent 10 }}
          command: [/usr/local/bin/worker]
          args:
            - {{ include "ptd.literal" (print "--task-queue=" .Values.temporal.taskQueue) }}
            - {{ printf "--listen=%s:%d" .Values.monitor.host (int .Values.monitor.port) | quote }}
            - --drain={{ .Values.worker.drainSeconds }}s
            - --cache={{ .Values.cache.size }}
            - --log-level={{ .Values.worker.logLevel }}
            {{- with .Values.worker.cores }}
            - --cores={{ int64 . }}
            {{- end }}
            {{- range .Values.s3.allowedBuckets }}
            - --allow-bucket={{ . }}
            {{- end }}
            {{- range .Values.worker.extraArgs }}
            - {{ quote . }}
            {{- end }}
          ports:
            - name: monitor
              containerPort: {{ .Values.monitor.port }}
          # Every core may be busy fitting, so the probes are patient.
          livenessProbe:
            httpGet: {path: /healthz, port: monitor}
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: monitor}
            periodSeconds: 10
            timeoutSeconds: 5
          resources: {{- toYaml .Values.resources | nindent 12 }}
          volumeMounts: {{- include "ptd.volumeMounts" . | nindent 12 }}
      volumes: {{- include "ptd.volumes" . | nindent 8 }}
