{{- define "ptd.sweepJob" -}}
# Only bad input (2) is sure to fail again. After an outage or an eviction, another starter attaches to the
# sweep, or does the data sets that are left.
backoffLimit: 6
podFailurePolicy:
  rules:
    - action: FailJob
      onExitCodes: {containerName: starter, operator: In, values: [2]}
    - action: Ignore
      onPodConditions: [{type: DisruptionTarget, status: "True"}]
template:
  metadata:
    labels: {{- include "ptd.starterLabels" (list . "sweep") | nindent 6 }}
    {{- with .Values.podAnnotations }}
    annotations: {{- toYaml . | nindent 6 }}
    {{- end }}
  spec:
    {{- include "ptd.pod" . | nindent 4 }}
    restartPolicy: Never
    containers:
      - name: starter
        {{- include "ptd.container" . | nindent 8 }}
        command: [/usr/local/bin/starter]
        args:
          - sweep
          - {{ include "ptd.literal" .Values.sweep.prefix }}
          - {{ include "ptd.literal" (print "--out=" .Values.sweep.out) }}
          - {{ include "ptd.literal" (print "--task-queue=" .Values.temporal.taskQueue) }}
          - --parallel={{ .Values.sweep.parallel }}
          - --spec=/etc/ptd/sweep/spec.json
        resources: {{- toYaml .Values.sweep.resources | nindent 10 }}
        volumeMounts:
          {{- include "ptd.volumeMounts" . | nindent 10 }}
          - {name: sweep, mountPath: /etc/ptd/sweep, readOnly: true}
    volumes:
      {{- include "ptd.volumes" . | nindent 6 }}
      - name: sweep
        configMap:
          name: {{ include "ptd.fullname" . }}-sweep
{{- end }}

{{- if and .Values.sweep.enabled .Values.sweep.schedule }}
apiVersion: batch/v1
kind: CronJob
metadata:
  name: {{ include "ptd.fullname" . }}-sweep
  labels: {{- include "ptd.labels" . | nindent 4 }}
spec:
  schedule: {{ .Values.sweep.schedule | quote }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec: {{- include "ptd.sweepJob" . | nindent 6 }}
{{- else if .Values.sweep.enabled }}
apiVersion: batch/v1
kind: Job
metadata:
  # A Job cannot be changed, so each revision has its own.
  name: {{ include "ptd.fullname" . }}-sweep-{{ .Release.Revision }}
  labels: {{- include "ptd.labels" . | nindent 4 }}
spec: {{- include "ptd.sweepJob" . | nindent 2 }}
{{- end }}
