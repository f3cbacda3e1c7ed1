{{- if .Values.monitoring.dashboard.enabled }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "bobbin.metadata" (list . "-dashboard" "monitoring" .Values.monitoring.dashboard.labels) | nindent 2 }}
data:
  bobbin.json: |
    {{- .Files.Get "files/grafana-dashboard.json" | required "files/grafana-dashboard.json is missing" | nindent 4 }}
{{- end }}
