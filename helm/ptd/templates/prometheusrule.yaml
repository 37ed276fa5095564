{{- if (.Values.prometheusRule).enabled }}
{{- $workers := printf "job=%q,namespace=%q" (include "ptd.fullname" .) .Release.Namespace }}
{{- $group := (.Files.Get "files/alerts.yaml" | replace `job="ptd"` $workers | fromYaml).groups | first }}
{{- $leastWorkers := ternary .Values.autoscaling.minReplicas .Values.replicaCount .Values.autoscaling.enabled }}
{{- $labels := .Values.prometheusRule.labels | default dict }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "ptd.fullname" . }}
  labels: {{- merge (include "ptd.labels" . | fromYaml) $labels | toYaml | nindent 4 }}
spec:
  groups:
    - name: {{ $group.name }}
      rules:
        {{- range $group.rules }}
        {{- if or (ne .alert "PtdNoWorker") (gt (int $leastWorkers) 0) }}
        {{- list . | toYaml | nindent 8 }}
        {{- end }}
        {{- end }}
{{- end }}
