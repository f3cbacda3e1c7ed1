{{- /* Flags that the relay would refuse at its start. */ -}}
{{- $relay := .Values.relay }}
{{- $types := .Files.Get "files/generated/flags.yaml" | fromYaml }}
{{- $rules := .Files.Get "files/flag-rules.yaml" | fromYaml }}
{{- $own := include "bobbin.relayFlags" . | fromYaml }}

{{- range $name, $value := $relay.flags }}
{{- $where := print "relay.flags." $name }}
{{- if or (hasKey $own $name) (eq $name "kube-secrets") }}
{{- fail (print $where ": the chart sets this flag itself; see values.yaml") }}
{{- end }}
{{- if not (hasKey $types $name) }}
{{- fail (print $where ": bobbin serve has no such flag") }}
{{- end }}
{{- $rule := merge dict (get $rules.flags $name | default dict) (get $rules.types (get $types $name) | default dict) }}
{{- include "bobbin.checkFormat" (list $where $value $rule) }}
{{- if and $value $rule.needs (not (or (get $own $rule.needs) (get $relay.flags $rule.needs))) }}
{{- fail (printf "%s needs the flag %s" $where $rule.needs) }}
{{- end }}
{{- end }}

{{- with get $own "resume-window" }}
{{- include "bobbin.checkFormat" (list "relay.resumeWindow" . $rules.types.duration) }}
{{- end }}
{{- with get $own "link-interval" }}
{{- include "bobbin.checkFormat" (list "relay.linkInterval" . $rules.types.duration) }}
{{- include "bobbin.checkFormat" (list "relay.linkInterval" . (get $rules.flags "link-interval")) }}
{{- end }}
{{- with get $own "resume-bytes" }}
{{- include "bobbin.checkFormat" (list "relay.resumeBytes" . $rules.types.size) }}
{{- end }}
{{- with .Values.messenger }}
{{- if and .enabled (or (not (trim .channel)) (gt (len .channel) 255) (regexMatch `\p{Cc}` .channel)) }}
{{- fail "messenger.channel must be a name of at most 255 bytes, without control characters" }}
{{- end }}
{{- end }}

{{- /* Takes (list WHERE VALUE RULE), with a rule of files/flag-rules.yaml. */}}
{{- define "bobbin.checkFormat" }}
{{- $text := include "bobbin.text" (index . 1) }}
{{- $rule := last . }}
{{- if and $rule.pattern (not (regexMatch (printf "^(%s)$" $rule.pattern) $text)) }}
{{- fail (printf "%s: %.64q is not %s" (first .) $text $rule.want) }}
{{- end }}
{{- /* Templates can read a duration only by adding it to a date. */}}
{{- $date := toDate "2006" "2000" }}
{{- if and $rule.atLeast ((dateModify $text $date).Before (dateModify $rule.atLeast $date)) }}
{{- fail (printf "%s must be at least %s" (first .) $rule.atLeast) }}
{{- end }}
{{- if and $rule.atMost ((dateModify $text $date).After (dateModify $rule.atMost $date)) }}
{{- fail (printf "%s must be at most %s" (first .) $rule.atMost) }}
{{- end }}
{{- end }}
