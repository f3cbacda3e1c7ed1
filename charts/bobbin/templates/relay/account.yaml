{{- /* The generated rule names the default Secret. A relay may read those that it mounts. */}}
{{- $names := list }}
{{- range include "bobbin.relaySecrets" . | fromYaml }}
{{- $names = append $names .name | uniq }}
{{- end }}
{{- $rules := (.Files.Get "files/generated/relay.yaml" | fromYaml).rules }}
{{- range $rules }}
{{- if has "secrets" .resources }}
{{- $_ := set . "resourceNames" $names }}
{{- end }}
{{- end }}
{{ include "bobbin.account" (list . $rules "relay") }}
