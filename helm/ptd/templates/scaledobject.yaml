{{- if .Values.autoscaling.enabled }}
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: {{ include "ptd.fullname" . }}
  labels: {{- include "ptd.labels" . | nindent 4 }}
spec:
  scaleTargetRef:
    name: {{ include "ptd.fullname" . }}
  minReplicaCount: {{ int64 .Values.autoscaling.minReplicas }}
  maxReplicaCount: {{ int64 .Values.autoscaling.maxReplicas }}
  # The trigger that asks for more workers decides.
  triggers:
    {{- if not (include "ptd.kedaObstacle" .) }}
    {{- include "ptd.queueTrigger" . | nindent 4 }}
    {{- end }}
    {{- if include "ptd.scalesOnCPU" . }}
    - type: cpu
      metricType: Utilization
      metadata:
        value: {{ int64 .Values.autoscaling.targetCPU | quote }}
    {{- end }}
{{- end }}
