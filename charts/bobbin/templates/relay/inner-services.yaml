apiVersion: v1
kind: Service
metadata: {{- include "bobbin.metadata" (list . "-headless" "relay") | nindent 2 }}
spec:
  clusterIP: None
  # A relay turns ready only after it has met the others.
  publishNotReadyAddresses: true
  selector: {{- include "bobbin.selector" (list . "relay") | nindent 4 }}
  ports:
    - {name: gossip, port: 7946}
    - {name: admin, port: 9121}
{{- if .Values.backend.enabled }}
---
apiVersion: v1
kind: Service
metadata: {{- include "bobbin.metadata" (list . "-backend" "relay") | nindent 2 }}
spec:
  {{- with include "bobbin.ipFamilies" .Values.service }}{{ trim . | nindent 2 }}{{ end }}
  selector: {{- include "bobbin.selector" (list . "relay") | nindent 4 }}
  ports:
    - {name: backend, port: {{ .Values.backend.port }}, targetPort: 9122}
{{- end }}
