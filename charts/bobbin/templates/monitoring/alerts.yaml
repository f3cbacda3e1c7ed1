{{- if .Values.monitoring.alerts.enabled }}
{{- $spec := .Files.Get "files/alerts.yaml" | required "files/alerts.yaml is missing" | fromYaml }}
{{- if .Values.monitoring.serviceMonitor.enabled }}
{{- /* The job is known, so BobbinDown needs no history: it sees relays that were never scraped, and ends with the release. */}}
{{- $absent := printf `absent(bobbin_shards{namespace=%q, job="%s-headless"})` .Release.Namespace (include "bobbin.fullname" .) }}
{{- range (first $spec.groups).rules }}
{{- if eq .alert "BobbinDown" }}
{{- $_ := set . "expr" $absent }}
{{- end }}
{{- end }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "bobbin.metadata" (list . "" "monitoring" .Values.monitoring.alerts.labels) | nindent 2 }}
spec: {{- toYaml $spec | nindent 2 }}
{{- end }}
