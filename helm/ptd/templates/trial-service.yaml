{{- with $name := include "ptd.trial" . }}
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
  labels: {{- include "ptd.labels" $ | nindent 4 }}
spec:
  selector: {{- include "ptd.trialLabels" $ | nindent 4 }}
  ports:
    - {name: temporal, port: 7233, targetPort: temporal}
    - {name: ui, port: 8233, targetPort: ui}
    - {name: s3, port: 9000, targetPort: s3}
{{- end }}
