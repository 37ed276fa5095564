{{- if .Values.serviceMonitor.enabled }}
apiVersion: v1
kind: Service
metadata:
  name: {{ include "ptd.fullname" . }}
  labels: {{- include "ptd.labels" . | nindent 4 }}
spec:
  clusterIP: None
  # A worker that has lost Temporal still has metrics.
  publishNotReadyAddresses: true
  selector: {{- include "ptd.workerLabels" . | nindent 4 }}
  ports:
    - name: monitor
      port: {{ .Values.monitor.port }}
      targetPort: monitor
{{- end }}
