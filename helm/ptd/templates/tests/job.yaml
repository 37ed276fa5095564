{{- with $out := include "ptd.testOut" . }}
apiVersion: v1
kind: Pod
metadata:
  name: {{ include "ptd.fullname" $ }}-test
  labels: {{- include "ptd.starterLabels" (list $ "test") | nindent 4 }}
  annotations: {{- merge (dict "helm.sh/hook" "test") $.Values.podAnnotations | toYaml | nindent 4 }}
spec:
  {{- include "ptd.pod" $ | nindent 2 }}
  restartPolicy: Never
  # With no worker, the job would wait for days.
  activeDeadlineSeconds: 600
  initContainers:
    - name: simulate
      {{- include "ptd.container" $ | nindent 6 }}
      command: [/usr/local/bin/ptd]
      args: [simulate, "--shape=10,50,20", --sigma=0.5, --out=/tmp/simulated.npy]
      resources: {{- toYaml $.Values.sweep.resources | nindent 8 }}
      volumeMounts: {{- include "ptd.volumeMounts" $ | nindent 8 }}
  containers:
    - name: starter
      {{- include "ptd.container" $ | nindent 6 }}
        - name: POD_UID
          valueFrom:
            fieldRef: {fieldPath: metadata.uid}
      command: [/usr/local/bin/starter]
      args:
        - tune
        - /tmp/simulated.npy
        - --rank=1
        - --penalty=none,fused,none
        - --folds=2
        - {{ include "ptd.literal" (print "--task-queue=" $.Values.temporal.taskQueue) }}
        # Each test has an out of its own, since a stored result would be returned without any work.
        - {{ printf "--out=%s/$(POD_UID)" (replace "$" "$$" $out) | quote }}
      resources: {{- toYaml $.Values.sweep.resources | nindent 8 }}
      volumeMounts: {{- include "ptd.volumeMounts" $ | nindent 8 }}
  volumes: {{- include "ptd.volumes" $ | nindent 4 }}
{{- end }}
