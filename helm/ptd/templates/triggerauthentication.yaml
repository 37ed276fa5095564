{{- $temporal := .Values.temporal }}
{{- if and .Values.autoscaling.enabled (include "ptd.kedaAuthenticates" .) }}
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: {{ include "ptd.fullname" . }}
  labels: {{- include "ptd.labels" . | nindent 4 }}
spec:
  secretTargetRef:
    {{- with $temporal.apiKey.existingSecret }}
    - {parameter: apiKey, name: {{ . | quote }}, key: {{ $temporal.apiKey.key | quote }}}
    {{- end }}
    {{- with $temporal.tls.caSecret }}
    - {parameter: ca, name: {{ . | quote }}, key: ca.crt}
    {{- end }}
    {{- with $temporal.tls.clientSecret }}
    - {parameter: cert, name: {{ . | quote }}, key: tls.crt}
    - {parameter: key, name: {{ . | quote }}, key: tls.key}
    {{- end }}
{{- end }}
