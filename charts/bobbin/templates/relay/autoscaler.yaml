{{- with .Values.autoscaling }}
{{- if .enabled }}
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {{- include "bobbin.metadata" (list $ "" "relay") | nindent 2 }}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: {{ include "bobbin.fullname" $ | quote }}}
  minReplicas: {{ int .minReplicas }}
  maxReplicas: {{ int .maxReplicas }}
  metrics:
    {{- if eq .metric "cpu" }}
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: {{ int .targetCPUPercent }}}
    {{- else }}
    - type: Pods
      pods:
        metric: {name: bobbin_peers}
        target: {type: AverageValue, averageValue: {{ int .targetConnections | quote }}}
    {{- end }}
  behavior:
    # Players take a while to reach a new pod, and some never move, so the average falls slowly: grow in steps.
    scaleUp:
      policies:
        - {type: Pods, value: 2, periodSeconds: 60}
        - {type: Percent, value: 50, periodSeconds: 60}
    scaleDown:
      stabilizationWindowSeconds: {{ int .scaleDownAfterSeconds }}
      policies:
        - {type: Pods, value: 1, periodSeconds: 60}
{{- end }}
{{- end }}
