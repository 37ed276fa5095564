{{- with $name := include "ptd.trial" . }}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}
  labels: {{- include "ptd.labels" $ | nindent 4 }}
spec:
  # The servers share one pod, so that workflows and the files that they name are lost together.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels: {{- include "ptd.trialLabels" $ | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "ptd.trialLabels" $ | fromYaml) $.Values.podLabels | toYaml | nindent 8 }}
    spec:
      {{- include "ptd.pod" $ | nindent 6 }}
      containers:
        - name: temporal
          image: {{ $.Values.trial.temporalImage | quote }}
          command: [temporal]
          args:
            - server
            - start-dev
            - --ip=0.0.0.0
            - --port=7233
            - --ui-port=8233
            - {{ include "ptd.literal" (print "--namespace=" $.Values.temporal.namespace) }}
            - --db-filename=/tmp/temporal.db
            - --dynamic-config-value=matching.enableFairness=true
            # These raise the rate of activities about threefold.
            - --sqlite-pragma=journal_mode=wal
            - --sqlite-pragma=synchronous=normal
            - --dynamic-config-value=history.transferProcessorMaxPollRPS=1000
          env:
            - {name: HOME, value: /tmp}
          ports:
            - {name: temporal, containerPort: 7233}
            - {name: ui, containerPort: 8233}
          readinessProbe:
            tcpSocket: {port: temporal}
          securityContext: {{- toYaml $.Values.securityContext | nindent 12 }}
          resources: {{- toYaml $.Values.trial.resources | nindent 12 }}
          volumeMounts:
            - {name: temporal, mountPath: /tmp}
        - name: s3
          image: {{ $.Values.trial.s3Image | quote }}
          command: [versitygw]
          args: ["--port=0.0.0.0:9000", --health=/health, --quiet, posix, /buckets]
          env:
            - name: ROOT_ACCESS_KEY
              valueFrom:
                secretKeyRef: {name: {{ $name }}, key: {{ $.Values.s3.accessKeyIdKey | quote }}}
            - name: ROOT_SECRET_KEY
              valueFrom:
                secretKeyRef: {name: {{ $name }}, key: {{ $.Values.s3.secretAccessKeyKey | quote }}}
          ports:
            - {name: s3, containerPort: 9000}
          readinessProbe:
            httpGet: {path: /health, port: s3}
          securityContext: {{- toYaml $.Values.securityContext | nindent 12 }}
          resources: {{- toYaml $.Values.trial.resources | nindent 12 }}
          volumeMounts:
            - {name: buckets, mountPath: /buckets}
            # A folder is a bucket, so mounting one makes it.
            - {name: bucket, mountPath: /buckets/ptd}
      volumes:
        - {name: temporal, emptyDir: {}}
        - {name: buckets, emptyDir: {}}
        - {name: bucket, emptyDir: {}}
{{- end }}
