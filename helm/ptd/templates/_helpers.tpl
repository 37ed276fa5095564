{{/*
`helm upgrade --reuse-values` keeps the installed chart's defaults, so any value added since may be absent.
Hence (.Values.trial).enabled, which is empty then. And a number from a values file is a float, which
prints with an exponent unless it passes through int64.
*/}}

{{- define "ptd.name" -}}
{{- default .Chart.Name .Values.nameOverride | trunc 63 | trimSuffix "-" -}}
{{- end }}

{{/* Short enough to leave room for a CronJob's suffixes. */}}
{{- define "ptd.fullname" -}}
{{- $name := include "ptd.name" . -}}
{{- $joined := ternary .Release.Name (printf "%s-%s" .Release.Name $name) (contains $name .Release.Name) -}}
{{- default $joined .Values.fullnameOverride | trunc 46 | trimSuffix "-" -}}
{{- end }}

{{- define "ptd.releaseLabels" -}}
app.kubernetes.io/name: {{ include "ptd.name" . | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "ptd.labels" -}}
{{ include "ptd.releaseLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end }}

{{- define "ptd.workerLabels" -}}
{{ include "ptd.releaseLabels" . }}
app.kubernetes.io/component: worker
{{- end }}

{{- define "ptd.trialLabels" -}}
{{ include "ptd.releaseLabels" . }}
app.kubernetes.io/component: trial
{{- end }}

{{- define "ptd.serviceAccountName" -}}
{{- $account := .Values.serviceAccount -}}
{{- $account.name | default (ternary (include "ptd.fullname" .) "default" $account.create) -}}
{{- end }}

{{- define "ptd.image" -}}
{{- $image := .Values.image -}}
{{- required "image.repository is required: push the image with `go run ./deploy/image`" $image.repository -}}
{{- if $image.digest -}}
@{{ $image.digest }}
{{- else if or (kindIs "string" $image.tag) (kindIs "invalid" $image.tag) -}}
:{{ $image.tag | default .Chart.AppVersion }}
{{- else -}}
:{{ int64 $image.tag }}
{{- end -}}
{{- end }}

{{/* The name of the trial's Deployment, Service and Secret, or nothing if there is no trial. */}}
{{- define "ptd.trial" -}}
{{- if (.Values.trial).enabled }}{{ include "ptd.fullname" . }}-trial{{ end -}}
{{- end }}

{{- define "ptd.temporalAddress" -}}
{{- with include "ptd.trial" . }}{{ . }}:7233{{ else }}{{ .Values.temporal.address }}{{ end -}}
{{- end }}

{{- define "ptd.s3Endpoint" -}}
{{- with include "ptd.trial" . }}http://{{ . }}:9000{{ else }}{{ .Values.s3.endpoint }}{{ end -}}
{{- end }}

{{- define "ptd.s3Secret" -}}
{{- include "ptd.trial" . | default .Values.s3.existingSecret -}}
{{- end }}

{{- define "ptd.testOut" -}}
{{- $buckets := .Values.s3.allowedBuckets | default list -}}
{{- if (.Values.test).out -}}
{{ trimSuffix "/" .Values.test.out }}
{{- else if include "ptd.trial" . -}}
s3://ptd/runs/helm-test
{{- else if $buckets -}}
s3://{{ first $buckets }}/runs/helm-test
{{- end -}}
{{- end }}

{{/* Kubernetes expands $(NAME) in arguments and values, unless the dollar is doubled. */}}
{{- define "ptd.literal" -}}
{{- . | replace "$" "$$" | quote -}}
{{- end }}
