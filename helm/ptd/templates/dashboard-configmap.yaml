{{- if (.Values.grafanaDashboard).enabled }}
{{- $labels := merge dict (.Values.grafanaDashboard.labels | default dict) (dict "grafana_dashboard" "1") }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "ptd.fullname" . }}-dashboard
  labels: {{- merge (include "ptd.labels" . | fromYaml) $labels | toYaml | nindent 4 }}
data:
  ptd.json: {{ .Files.Get "files/dashboard.json" | quote }}
{{- end }}
