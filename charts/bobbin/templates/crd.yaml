{{- /* A template, since Helm never upgrades what is in crds/. It is kept, since deleting it deletes every RelayChannel. */ -}}
{{- if .Values.crds.install }}
{{- $crd := .Files.Get "files/generated/bobbin.dev_relaychannels.yaml" | fromYaml }}
{{- $_ := set $crd.metadata.annotations "helm.sh/resource-policy" "keep" }}
{{- with .Values.commonLabels }}
{{- $_ = set $crd.metadata "labels" . }}
{{- end }}
{{ toYaml $crd }}
{{- end }}
