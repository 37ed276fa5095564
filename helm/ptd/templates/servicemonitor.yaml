{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "ptd.fullname" . }}
  labels: {{- merge (include "ptd.labels" . | fromYaml) .Values.serviceMonitor.labels | toYaml | nindent 4 }}
spec:
  selector:
    matchLabels: {{- include "ptd.releaseLabels" . | nindent 6 }}
  endpoints:
    - port: monitor
      path: /metrics
      interval: {{ .Values.serviceMonitor.interval }}
{{- end }}
