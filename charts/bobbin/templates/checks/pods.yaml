{{- /* Values with which Kubernetes would store a pod that can never run, or store only some of the objects. */ -}}
{{- $v := .Values }}
{{- $name := include "bobbin.fullname" . }}
{{- /* The longest suffix has 10 characters, and a Service's name at most 63. */}}
{{- if not (regexMatch `^[a-z0-9]([-a-z0-9]{0,51}[a-z0-9])?$` $name) }}
{{- fail (printf "%.64q cannot name the Services: use at most 53 lower-case letters, digits and hyphens, or set fullnameOverride" $name) }}
{{- end }}

{{- $image := include "bobbin.image" . }}
{{- $registry := `([-a-zA-Z0-9.]+|\[[0-9a-fA-F:]+\])(:[0-9]+)?` }}
{{- $part := `[a-z0-9]+(([._]|__|-+)[a-z0-9]+)*` }}
{{- if not (regexMatch (printf `^(%s/)?%s(/%s)*(:\w[-\w.]{0,127})?(@sha(256|512):[0-9a-f]{64,128})?$` $registry $part $part) $image) }}
{{- fail (printf "%q is not the name of an image: check image.repository, image.tag and image.digest" $image) }}
{{- end }}

{{- with $v.podSecurityContext }}
{{- if and .runAsNonRoot (eq (toString .runAsUser) "0") }}
{{- fail "podSecurityContext: runAsUser 0 cannot go with runAsNonRoot" }}
{{- end }}
{{- end }}

{{- range $component, $values := dict "relay" $v.relay "operator" $v.operator }}
{{- $limit := include "bobbin.memoryLimit" $values.resources | int64 }}
{{- if and $limit (lt $limit 16777216) }}
{{- fail (printf "%s.resources.limits.memory is %d bytes, and must be at least 16Mi" $component $limit) }}
{{- end }}
{{- range $values.extraEnv }}
{{- if has .name (list "POD_NAME" "POD_NAMESPACE" "POD_IP") }}
{{- fail (printf "%s.extraEnv: the chart sets %s itself" $component .name) }}
{{- else if eq .name "GOMEMLIMIT" }}
{{- fail (printf "%s.extraEnv: GOMEMLIMIT follows from %s.resources.limits.memory" $component $component) }}
{{- else if hasPrefix "BOBBIN_" .name }}
{{- fail (printf "%s.extraEnv: give %s in relay.flags, where the chart can check it" $component .name) }}
{{- end }}
{{- end }}
{{- end }}
