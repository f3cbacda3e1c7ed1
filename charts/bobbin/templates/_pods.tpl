{{/* Pod metadata. Takes (list $ COMPONENT). */}}
{{- define "bobbin.podMetadata" -}}
{{- $values := get (first .).Values (last .) -}}
labels:
  {{- merge (include "bobbin.selector" . | fromYaml) (default dict $values.podLabels) (default dict (first .).Values.commonLabels) | toYaml | nindent 2 }}
{{- with $values.podAnnotations }}
annotations: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}

{{/* What all pods share. Takes (list $ COMPONENT). */}}
{{- define "bobbin.podSpec" -}}
{{- $values := (first .).Values -}}
# A Service named bobbin would set BOBBIN_ variables, which the programs take for flags.
enableServiceLinks: false
{{- with $values.podSecurityContext }}
securityContext: {{- toYaml . | nindent 2 }}
{{- end }}
{{- with $values.image.pullSecrets }}
imagePullSecrets: {{- toYaml . | nindent 2 }}
{{- end }}
{{- range $key, $value := pick (get $values (last .)) "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
{{- with $value }}
{{ $key }}: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}
{{- end }}

{{/* With a digest, the chart's own version is no longer a tag that is known to fit. */}}
{{- define "bobbin.image" -}}
{{- $image := .Values.image }}
{{- $tag := $image.tag | default (empty $image.digest | ternary .Chart.AppVersion "") }}
{{- $image.repository }}{{ with $tag }}:{{ include "bobbin.text" . }}{{ end }}{{ with $image.digest }}@{{ . }}{{ end }}
{{- end }}

{{/* What all containers share. */}}
{{- define "bobbin.container" -}}
image: {{ include "bobbin.image" . | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end }}

{{/* A container's memory limit in bytes, or nothing. Takes resources. */}}
{{- define "bobbin.memoryLimit" -}}
{{- with dig "limits" "memory" "" (default dict .) }}
{{- $text := include "bobbin.text" . }}
{{- $number := regexFind "^[0-9.]+" $text }}
{{- $units := dict "" 1 "k" 1e3 "M" 1e6 "G" 1e9 "T" 1e12 "Ki" 1024 "Mi" 1048576 "Gi" 1073741824 "Ti" 1099511627776 }}
{{- mulf $number (get $units (trimPrefix $number $text)) | int64 }}
{{- end }}
{{- end }}

{{/* The variables of both programs. Takes the value relay or operator. */}}
{{- define "bobbin.env" -}}
{{- /* Flags refer to this, so that Kustomize can move the rendered manifests to another namespace. */ -}}
- name: POD_NAMESPACE
  valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
{{- /* 90% leaves room for what the Go runtime does not count. */}}
{{- with include "bobbin.memoryLimit" .resources }}
- name: GOMEMLIMIT
  value: {{ mulf . 0.9 | int64 | quote }}
{{- end }}
{{- with .extraEnv }}
{{ toYaml . }}
{{- end }}
{{- end }}
