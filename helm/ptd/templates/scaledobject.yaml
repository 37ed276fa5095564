{{- if .Values.autoscaling.enabled }}
{{- $temporal := .Values.temporal }}
{{- if lt (int .Values.autoscaling.maxReplicas) (int .Values.autoscaling.minReplicas) }}
{{- fail "autoscaling.maxReplicas must be at least autoscaling.minReplicas" }}
{{- end }}
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: {{ include "ptd.fullname" . }}
  labels: {{- include "ptd.labels" . | nindent 4 }}
spec:
  scaleTargetRef:
    name: {{ include "ptd.fullname" . }}
  minReplicaCount: {{ .Values.autoscaling.minReplicas }}
  maxReplicaCount: {{ .Values.autoscaling.maxReplicas }}
  triggers:
    - type: temporal
      metadata:
        endpoint: {{ $temporal.address | quote }}
        namespace: {{ $temporal.namespace | quote }}
        taskQueue: {{ $temporal.taskQueue | quote }}
        queueTypes: activity
        targetQueueSize: {{ .Values.autoscaling.targetQueueSize | quote }}
        {{- with $temporal.tls.serverName }}
        tlsServerName: {{ . | quote }}
        {{- end }}
      {{- if or $temporal.apiKey.existingSecret $temporal.tls.caSecret $temporal.tls.clientSecret }}
      authenticationRef:
        name: {{ include "ptd.fullname" . }}
      {{- end }}
{{- end }}
