{{/* What values.schema.json cannot check: values that are each right, but cannot work together. */}}
{{- define "ptd.refuseContradictions" -}}
{{- $cache := .Values.cache -}}
{{- if gt (include "ptd.bytes" $cache.size | float64) (include "ptd.bytes" $cache.volumeSize | float64) -}}
  {{- fail "cache.size is over cache.volumeSize, so a worker would be evicted as its cache fills; lower it" -}}
{{- end -}}

{{- if and (.Values.prometheusRule).enabled (not .Values.serviceMonitor.enabled) -}}
  {{- fail "prometheusRule.enabled needs serviceMonitor.enabled, whose metrics it reads" -}}
{{- end -}}

{{- include "ptd.checkBuckets" . -}}
{{- if include "ptd.trial" . }}{{ include "ptd.checkTrial" . }}{{ end -}}
{{- if .Values.autoscaling.enabled }}{{ include "ptd.checkAutoscaling" . }}{{ end -}}
{{- end }}

{{- define "ptd.bytes" -}}
{{- $units := dict "k" 1e3 "M" 1e6 "G" 1e9 "T" 1e12 "Ki" 0x400 "Mi" 0x100000 "Gi" 0x40000000 "Ti" 0x10000000000 -}}
{{- mulf (regexFind "[0-9.]+" .) (get $units (regexFind "[A-Za-z]+" .)) -}}
{{- end }}

{{- define "ptd.checkBuckets" -}}
{{- $locations := dict "test.out" (include "ptd.testOut" .) -}}
{{- if .Values.sweep.enabled -}}
  {{- $locations = merge $locations (dict "sweep.prefix" .Values.sweep.prefix "sweep.out" .Values.sweep.out) -}}
{{- end -}}
{{- $allowed := .Values.s3.allowedBuckets -}}
{{- range $name, $location := $locations -}}
  {{- $bucket := trimPrefix "s3://" $location | splitList "/" | first -}}
  {{- if and (include "ptd.trial" $) (ne $bucket "ptd") -}}
    {{- fail (printf "%s is in the bucket %s, but the trial's only bucket is ptd" $name $bucket) -}}
  {{- else if and $allowed (not (has $bucket $allowed)) -}}
    {{- fail (printf "%s is in the bucket %s; add that to s3.allowedBuckets" $name $bucket) -}}
  {{- end -}}
{{- end -}}
{{- end }}

{{- define "ptd.checkTrial" -}}
{{- $temporal := .Values.temporal -}}
{{- $given := dict
  "temporal.address" (ne $temporal.address "temporal-frontend:7233")
  "temporal.tls" (values $temporal.tls | compact)
  "temporal.apiKey.existingSecret" $temporal.apiKey.existingSecret
  "s3.endpoint" .Values.s3.endpoint
  "s3.existingSecret" .Values.s3.existingSecret
  "s3.caSecret" .Values.s3.caSecret -}}
{{- range $name, $value := $given -}}
  {{- if $value }}{{ fail (printf "trial.enabled brings its own servers; leave out either it or %s" $name) }}{{ end -}}
{{- end -}}
{{- end }}

{{- define "ptd.checkAutoscaling" -}}
{{- $scaling := .Values.autoscaling -}}
{{- $obstacle := include "ptd.kedaObstacle" . -}}
{{- $toZero := eq (int $scaling.minReplicas) 0 -}}
{{- if lt (int $scaling.maxReplicas) (int $scaling.minReplicas) -}}
  {{- fail "autoscaling.maxReplicas must be at least autoscaling.minReplicas" -}}
{{- else if and $obstacle $toZero -}}
  {{- fail (print "With autoscaling.minReplicas 0, only the task queue can wake a worker, but " $obstacle) -}}
{{- else if and $obstacle (not (include "ptd.scalesOnCPU" .)) -}}
  {{- fail (print "autoscaling has no targetCPU and CPU request to follow, and " $obstacle) -}}
{{- else if and $toZero (not (regexMatch "^[A-Za-z0-9_./:-]+$" .Values.temporal.taskQueue)) -}}
  {{- fail "With autoscaling.minReplicas 0, KEDA needs a temporal.taskQueue of letters, digits and _./:-" -}}
{{- end -}}
{{- end }}
