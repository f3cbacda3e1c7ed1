{{- if .Values.operator.enabled }}
{{- /* The generated rules name the default Secrets and Service. These name the release's own. */}}
{{- $rules := list }}
{{- range (.Files.Get "files/generated/operator.yaml" | fromYaml).rules }}
{{- if not (or (has "secrets" .resources) (has "services" .resources)) }}
{{- $rules = append $rules . }}
{{- end }}
{{- end }}

{{- $core := list "" }}
{{- $rules = append $rules (dict "apiGroups" $core "resources" (list "services") "verbs" (list "get") "resourceNames" (list (include "bobbin.fullname" .))) }}

{{- $secrets := dict "apiGroups" $core "resources" (list "secrets") }}
{{- $generated := list }}
{{- with .Values.existingSecret }}
{{- $rules = append $rules (merge (dict "verbs" (list "get") "resourceNames" (list .)) $secrets) }}
{{- else }}
{{- $generated = append $generated (include "bobbin.secret" .) }}
{{- end }}
{{- if and .Values.telehash.enabled (not .Values.telehash.existingSecret) }}
{{- $generated = append $generated (include "bobbin.telehashSecret" .) }}
{{- end }}
{{- with $generated }}
{{- $rules = append $rules (merge (dict "verbs" (list "get" "patch") "resourceNames" .) $secrets) }}
{{- $rules = append $rules (merge (dict "verbs" (list "create")) $secrets) }}
{{- end }}
{{ include "bobbin.account" (list . $rules "operator") }}
{{- end }}
