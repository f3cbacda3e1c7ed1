{{- $service := .Values.service }}
{{- $protocolsBySuffix := dict "" (list "TCP" "UDP") }}
{{- if $service.splitUDP }}
{{- $protocolsBySuffix = dict "" (list "TCP") "-udp" (list "UDP") }}
{{- end }}
{{- range $suffix, $protocols := $protocolsBySuffix }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "bobbin.metadata" (list $ $suffix "relay" $service.labels) | nindent 2 }}
  {{- with merge dict (empty $suffix | ternary dict $service.udpAnnotations) $service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ $service.type }}
  {{- with include "bobbin.ipFamilies" $service }}{{ trim . | nindent 2 }}{{ end }}
  {{- if ne $service.type "ClusterIP" }}
  externalTrafficPolicy: {{ $service.externalTrafficPolicy }}
  {{- end }}
  {{- if eq $service.type "LoadBalancer" }}
  {{- with $service.loadBalancerClass }}
  loadBalancerClass: {{ quote . }}
  {{- end }}
  {{- with $service.loadBalancerSourceRanges }}
  loadBalancerSourceRanges: {{ toJson . }}
  {{- end }}
  {{- end }}
  selector: {{- include "bobbin.selector" (list $ "relay") | nindent 4 }}
  ports:
    {{- range include "bobbin.publicPorts" $ | fromYamlArray }}
    {{- if has .protocol $protocols }}
    - name: {{ .name }}
      protocol: {{ .protocol }}
      port: {{ .port }}
      targetPort: {{ .target }}
      {{- if and $service.nodePort (hasPrefix "game" .name) }}
      nodePort: {{ $service.nodePort }}
      {{- end }}
    {{- end }}
    {{- end }}
{{- end }}
