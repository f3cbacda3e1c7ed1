{{- $monitor := .Values.monitoring.serviceMonitor }}
{{- if $monitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata: {{- include "bobbin.metadata" (list . "" "monitoring" $monitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: bobbin
      app.kubernetes.io/instance: {{ quote .Release.Name }}
  endpoints:
    - {port: admin, interval: {{ $monitor.interval }}}
    - {port: metrics, interval: {{ $monitor.interval }}}
{{- if .Values.operator.enabled }}
---
apiVersion: v1
kind: Service
metadata: {{- include "bobbin.metadata" (list . "-operator" "operator") | nindent 2 }}
spec:
  clusterIP: None
  selector: {{- include "bobbin.selector" (list . "operator") | nindent 4 }}
  ports:
    - {name: metrics, port: 8080}
{{- end }}
{{- end }}
