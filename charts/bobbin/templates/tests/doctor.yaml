apiVersion: v1
kind: Pod
metadata:
  {{- include "bobbin.metadata" (list . "-test" "test") | nindent 2 }}
  annotations:
    helm.sh/hook: test
    {{- /* Uninstalling removes no hook. But before 4.0.5, Helm would delete the pod before --logs has read it. */}}
    {{- if semverCompare ">=4.0.5-0" .Capabilities.HelmVersion.Version }}
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded,hook-failed
    helm.sh/hook-output-log-policy: hook-failed
    {{- else }}
    helm.sh/hook-delete-policy: before-hook-creation
    {{- end }}
spec:
  restartPolicy: Never
  automountServiceAccountToken: false
  {{- include "bobbin.podSpec" (list . "operator") | nindent 2 }}
  containers:
    - name: doctor
      {{- include "bobbin.container" . | nindent 6 }}
      args:
        - doctor
        - {{ include "bobbin.fullname" . }}.{{ .Release.Namespace }}.svc:{{ .Values.service.port }}
        {{- if .Values.service.splitUDP }}
        - --udp-address={{ include "bobbin.fullname" . }}-udp.{{ .Release.Namespace }}.svc:{{ .Values.service.port }}
        {{- end }}
        {{- with .Values.test.channel }}
        - {{ print "--channel=" . | replace "$" "$$" | quote }}
        {{- end }}
      {{- with .Values.test.tokenSecret }}
      env:
        - name: BOBBIN_TOKEN
          valueFrom: {secretKeyRef: {name: {{ quote . }}, key: token}}
      {{- end }}
      resources:
        requests: {cpu: 10m, memory: 32Mi}
        limits: {memory: 128Mi}
