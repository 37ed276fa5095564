{{/* What the chart's pods have in common. */}}

{{- define "ptd.pod" -}}
serviceAccountName: {{ include "ptd.serviceAccountName" . | quote }}
automountServiceAccountToken: false
enableServiceLinks: false
securityContext: {{- toYaml .Values.podSecurityContext | nindent 2 }}
{{- range $key := list "imagePullSecrets" "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
{{- with index $.Values $key }}
{{ $key }}: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}
{{- end }}

{{/* The labels of a pod that runs starter. It takes the top context and the pod's component. */}}
{{- define "ptd.starterLabels" -}}
{{- $top := first . -}}
{{- $own := set (include "ptd.releaseLabels" $top | fromYaml) "app.kubernetes.io/component" (last .) -}}
{{- merge $own $top.Values.podLabels | toYaml -}}
{{- end }}

{{- define "ptd.certificates" -}}
{{- $tls := .Values.temporal.tls -}}
{{- toJson (dict "temporal-ca" $tls.caSecret "temporal-client" $tls.clientSecret "s3-ca" .Values.s3.caSecret) -}}
{{- end }}

{{- define "ptd.volumes" -}}
- name: cache
  emptyDir:
    sizeLimit: {{ .Values.cache.volumeSize }}
{{- range $name, $secret := include "ptd.certificates" . | fromJson }}
{{- if $secret }}
- name: {{ $name }}
  secret:
    secretName: {{ $secret | quote }}
{{- end }}
{{- end }}
{{- with .Values.extraVolumes }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{- define "ptd.volumeMounts" -}}
- name: cache
  mountPath: /tmp
{{- range $name, $secret := include "ptd.certificates" . | fromJson }}
{{- if $secret }}
- name: {{ $name }}
  mountPath: /etc/ptd/{{ $name }}
  readOnly: true
{{- end }}
{{- end }}
{{- with .Values.extraVolumeMounts }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{- define "ptd.container" -}}
image: {{ include "ptd.image" . | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
securityContext: {{- toYaml .Values.securityContext | nindent 2 }}
env: {{- include "ptd.env" . | nindent 2 }}
{{- end }}

{{- define "ptd.env" -}}
{{- $temporal := .Values.temporal -}}
{{- $tls := $temporal.tls -}}
{{- $s3 := .Values.s3 -}}
{{- $plain := dict
  "TEMPORAL_ADDRESS" (include "ptd.temporalAddress" .)
  "TEMPORAL_NAMESPACE" $temporal.namespace
  "TEMPORAL_CONFIG_FILE" "/dev/null"
  "TEMPORAL_TLS" (and (or $tls.enabled $tls.caSecret $tls.clientSecret) "true")
  "TEMPORAL_TLS_SERVER_NAME" $tls.serverName
  "TEMPORAL_TLS_SERVER_CA_CERT_PATH" (and $tls.caSecret "/etc/ptd/temporal-ca/ca.crt")
  "TEMPORAL_TLS_CLIENT_CERT_PATH" (and $tls.clientSecret "/etc/ptd/temporal-client/tls.crt")
  "TEMPORAL_TLS_CLIENT_KEY_PATH" (and $tls.clientSecret "/etc/ptd/temporal-client/tls.key")
  "AWS_REGION" $s3.region
  "AWS_ENDPOINT_URL_S3" (include "ptd.s3Endpoint" .)
  "AWS_CA_BUNDLE" (and $s3.caSecret "/etc/ptd/s3-ca/ca.crt") -}}
{{- range $name, $value := $plain }}
{{- if $value }}
- name: {{ $name }}
  value: {{ include "ptd.literal" $value }}
{{- end }}
{{- end }}
{{- $secret := dict
  "TEMPORAL_API_KEY" (list $temporal.apiKey.existingSecret $temporal.apiKey.key)
  "AWS_ACCESS_KEY_ID" (list (include "ptd.s3Secret" .) $s3.accessKeyIdKey)
  "AWS_SECRET_ACCESS_KEY" (list (include "ptd.s3Secret" .) $s3.secretAccessKeyKey) -}}
{{- range $name, $from := $secret }}
{{- if first $from }}
- name: {{ $name }}
  valueFrom:
    secretKeyRef:
      name: {{ first $from | quote }}
      key: {{ last $from | quote }}
{{- end }}
{{- end }}
{{- with .Values.extraEnv }}
{{ toYaml . }}
{{- end }}
{{- end }}
