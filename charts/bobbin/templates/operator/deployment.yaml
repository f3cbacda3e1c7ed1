{{- if .Values.operator.enabled }}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "bobbin.metadata" (list . "-operator" "operator") | nindent 2 }}
spec:
  replicas: {{ int .Values.operator.replicas }}
  selector:
    matchLabels: {{- include "bobbin.selector" (list . "operator") | nindent 6 }}
  template:
    metadata: {{- include "bobbin.podMetadata" (list . "operator") | nindent 6 }}
    spec:
      serviceAccountName: {{ include "bobbin.fullname" . }}-operator
      {{- include "bobbin.podSpec" (list . "operator") | nindent 6 }}
      containers:
        - name: operator
          {{- include "bobbin.container" . | nindent 10 }}
          command: [/usr/local/bin/bobbin-operator]
          args:
            - --namespace=$(POD_NAMESPACE)
            - --release={{ .Release.Name }}
            - --secret={{ include "bobbin.secret" . }}
            - --create-secret={{ empty .Values.existingSecret }}
            {{- if and .Values.telehash.enabled (not .Values.telehash.existingSecret) }}
            - --telehash-secret={{ include "bobbin.telehashSecret" . }}
            {{- end }}
            {{- if ne (include "bobbin.fullname" .) .Release.Name }}
            - --service={{ include "bobbin.fullname" . }}
            {{- end }}
            {{- with .Values.service.publicAddress }}
            - {{ print "--players-address=" . | replace "$" "$$" | quote }}
            {{- end }}
            - --log-level={{ .Values.log.level }}
            - --log-format={{ .Values.log.format }}
          env: {{- include "bobbin.env" .Values.operator | nindent 12 }}
          ports:
            - {name: metrics, containerPort: 8080}
            - {name: health, containerPort: 8081}
          readinessProbe:
            httpGet: {path: /readyz, port: health}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: health}
            timeoutSeconds: 5
            failureThreshold: 6
          resources: {{- toYaml .Values.operator.resources | nindent 12 }}
{{- end }}
