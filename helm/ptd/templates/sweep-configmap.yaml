{{- if .Values.sweep.enabled }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "ptd.fullname" . }}-sweep
  labels: {{- include "ptd.labels" . | nindent 4 }}
data:
  spec.json: {{ toJson .Values.sweep.spec | quote }}
{{- end }}
