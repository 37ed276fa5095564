{{/*
Why KEDA cannot read the task queue, and the cure; or nothing, if it can. Its Temporal scaler uses TLS only with
an API key or a client certificate, and reads a CA only with a client certificate.
*/}}
{{- define "ptd.kedaObstacle" -}}
{{- $tls := .Values.temporal.tls -}}
{{- $apiKey := .Values.temporal.apiKey.existingSecret -}}
{{- if not $tls.clientSecret -}}
  {{- if and (not $apiKey) (values $tls | compact) -}}
    KEDA would dial Temporal without TLS. Give it temporal.tls.clientSecret or temporal.apiKey.
  {{- else if and $tls.caSecret (not .Values.autoscaling.kedaTrustsCA) -}}
    KEDA ignores temporal.tls.caSecret under an API key. Give it temporal.tls.clientSecret too,
    {{- " " }}or mount the CA in its operator under /custom/ca and set autoscaling.kedaTrustsCA.
  {{- end -}}
{{- end -}}
{{- end }}

{{- define "ptd.kedaAuthenticates" -}}
{{- $credentials := or .Values.temporal.apiKey.existingSecret .Values.temporal.tls.clientSecret -}}
{{- if and $credentials (not (include "ptd.kedaObstacle" .)) }}true{{ end -}}
{{- end }}

{{/* A container with a limit and no request is given the limit as its request. */}}
{{- define "ptd.scalesOnCPU" -}}
{{- $request := or ((.Values.resources).requests).cpu ((.Values.resources).limits).cpu -}}
{{- if and .Values.autoscaling.targetCPU $request }}true{{ end -}}
{{- end }}

{{- define "ptd.queueTrigger" -}}
{{- $temporal := .Values.temporal -}}
{{- $endpoint := include "ptd.temporalAddress" . -}}
{{- $serverName := $temporal.tls.serverName -}}
{{- /* KEDA dials from its own namespace, where a Service's short name means nothing. */ -}}
{{- if regexMatch "^[A-Za-z0-9-]+:[0-9]+$" $endpoint -}}
  {{- $serverName = $serverName | default (splitList ":" $endpoint | first) -}}
  {{- $endpoint = replace ":" (printf ".%s.svc:" .Release.Namespace) $endpoint -}}
{{- end -}}
- type: temporal
  metadata:
    endpoint: {{ $endpoint | quote }}
    namespace: {{ $temporal.namespace | quote }}
    taskQueue: {{ $temporal.taskQueue | quote }}
    targetQueueSize: {{ int64 .Values.autoscaling.targetQueueSize | quote }}
    {{- if eq (int .Values.autoscaling.minReplicas) 0 }}
    # With no worker, a new job waits as a workflow task. A running job keeps the last worker.
    queueTypes: workflow,activity
    includeRunningWorkflowCount: "true"
    {{- else }}
    queueTypes: activity
    {{- end }}
  {{- if include "ptd.kedaAuthenticates" . }}
    {{- with $serverName }}
    tlsServerName: {{ . | quote }}
    {{- end }}
  authenticationRef:
    name: {{ include "ptd.fullname" . }}
  {{- end }}
{{- end }}
