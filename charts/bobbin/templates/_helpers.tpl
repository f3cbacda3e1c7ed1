{{/* What the names of all objects begin with. */}}
{{- define "bobbin.fullname" -}}
{{- $name := .Release.Name }}
{{- with .Values.nameOverride }}
{{- $name = contains . $name | ternary $name (print $name "-" .) }}
{{- end }}
{{- .Values.fullnameOverride | default $name }}
{{- end }}

{{/*
The labels that pick out one component of this release. Takes (list $ COMPONENT).
No value changes them: selectors are immutable, and the operator finds the relays by them.
*/}}
{{- define "bobbin.selector" -}}
app.kubernetes.io/name: bobbin
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{/* The name, namespace and labels of an object. Takes (list $ SUFFIX COMPONENT), and further LABELS if there are any. */}}
{{- define "bobbin.metadata" -}}
{{- $root := first . }}
{{- $labels := include "bobbin.selector" (list $root (index . 2)) | fromYaml }}
{{- $_ := set $labels "app.kubernetes.io/managed-by" $root.Release.Service }}
{{- $_ = set $labels "helm.sh/chart" (print "bobbin-" $root.Chart.Version | replace "+" "_" | trunc 63 | trimAll "-._") }}
{{- $further := slice . 3 | first | default dict -}}
name: {{ print (include "bobbin.fullname" $root) (index . 1) | quote }}
namespace: {{ $root.Release.Namespace | quote }}
labels: {{- merge $labels $further (default dict $root.Values.commonLabels) | toYaml | nindent 2 }}
{{- end }}

{{- define "bobbin.secret" -}}
{{ .Values.existingSecret | default (include "bobbin.fullname" .) }}
{{- end }}

{{- define "bobbin.telehashSecret" -}}
{{ .Values.telehash.existingSecret | default (print (include "bobbin.fullname" .) "-telehash") }}
{{- end }}

{{/* The IP families of a Service that is not headless. Takes the value service. */}}
{{- define "bobbin.ipFamilies" -}}
{{- with .ipFamilyPolicy }}
ipFamilyPolicy: {{ . }}
{{- end }}
{{- with .ipFamilies }}
ipFamilies: {{ toJson . }}
{{- end }}
{{- end }}

{{/* A scalar as text. Helm reads numbers as floats, and would print a million as 1e+06. */}}
{{- define "bobbin.text" -}}
{{ kindIs "string" . | ternary . (toJson .) }}
{{- end }}

{{/* A ServiceAccount with its Role. Takes (list $ RULES COMPONENT). */}}
{{- define "bobbin.account" -}}
{{- $root := first . }}
{{- $metadata := include "bobbin.metadata" (list $root (print "-" (last .)) (last .)) }}
{{- $name := print (include "bobbin.fullname" $root) "-" (last .) -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- $metadata | nindent 2 }}
  {{- with dig "serviceAccount" "annotations" nil (get $root.Values (last .)) }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- $metadata | nindent 2 }}
rules: {{- index . 1 | toYaml | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {{- $metadata | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}}
subjects:
  - {kind: ServiceAccount, name: {{ $name }}, namespace: {{ $root.Release.Namespace | quote }}}
{{- end }}
