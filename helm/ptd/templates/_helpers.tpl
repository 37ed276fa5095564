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

{{- define "ptd.serviceAccountName" -}}
{{- default (ternary (include "ptd.fullname" .) "default" .Values.serviceAccount.create) .Values.serviceAccount.name -}}
{{- end }}

{{/* Kubernetes expands $(NAME) in arguments and values, unless the dollar is doubled. */}}
{{- define "ptd.literal" -}}
{{- . | replace "$" "$$" | quote -}}
{{- end }}
