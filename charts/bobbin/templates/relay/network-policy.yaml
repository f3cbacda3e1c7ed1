{{- $policy := .Values.networkPolicy }}
{{- if $policy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "bobbin.metadata" (list . "" "relay") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "bobbin.selector" (list . "relay") | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    {{- /* A policy sees the container's port, so this rule admits players who come by a host port too. */}}
    - ports:
        {{- range include "bobbin.publicPorts" . | fromYamlArray }}
        - {port: {{ .target }}, protocol: {{ .protocol }}}
        {{- end }}
    - ports: [{port: 7946, protocol: TCP}, {port: 7946, protocol: UDP}, {port: 7947, protocol: TCP}]
      from:
        - podSelector:
            matchLabels: {{- include "bobbin.selector" (list . "relay") | nindent 14 }}
    - ports: [{port: 9121, protocol: TCP}]
      from:
        - podSelector:
            matchLabels: {{- include "bobbin.selector" (list . "operator") | nindent 14 }}
        {{- with $policy.adminFrom }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    {{- /* A rule with an empty `from` would admit everyone. */}}
    {{- if and .Values.backend.enabled $policy.backendFrom }}
    - ports: [{port: 9122, protocol: TCP}]
      from: {{- toYaml $policy.backendFrom | nindent 8 }}
    {{- end }}
{{- end }}
