{{- with $name := include "ptd.trial" . }}
{{- $s3 := $.Values.s3 }}
{{- /* An upgrade keeps the key that the running pods have read. */}}
{{- $installed := (lookup "v1" "Secret" $.Release.Namespace $name).data | default dict }}
apiVersion: v1
kind: Secret
metadata:
  name: {{ $name }}
  labels: {{- include "ptd.labels" $ | nindent 4 }}
data:
  {{ $s3.accessKeyIdKey | quote }}: {{ b64enc "trial" }}
  {{ $s3.secretAccessKeyKey | quote }}: {{ get $installed $s3.secretAccessKeyKey | default (randAlphaNum 32 | b64enc) }}
{{- end }}
