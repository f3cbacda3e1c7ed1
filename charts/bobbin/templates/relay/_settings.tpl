{{/* The ports that players use: the Service's port and the container's. */}}
{{- define "bobbin.publicPorts" -}}
- {name: game, protocol: TCP, port: {{ .Values.service.port }}, target: 6121}
- {name: game-udp, protocol: UDP, port: {{ .Values.service.port }}, target: 6121}
{{- if .Values.messenger.enabled }}
- {name: messenger, protocol: TCP, port: {{ .Values.messenger.port }}, target: 5805}
{{- end }}
{{- if .Values.sockety.enabled }}
- {name: sockety, protocol: TCP, port: {{ .Values.sockety.port }}, target: 9000}
{{- end }}
{{- if .Values.telehash.enabled }}
- {name: telehash, protocol: UDP, port: {{ .Values.telehash.port }}, target: 42424}
{{- end }}
{{- end }}

{{/* The flags that follow from the chart's values. Those that are empty or false are left out later. */}}
{{- define "bobbin.relayFlags" -}}
{{- $v := .Values -}}
listen: ":6121"
admin-listen: ":9121"
admin-token-file: /etc/bobbin/secret/admin-token
gossip-listen: ":7946"
link-listen: ":7947"
join: {{ include "bobbin.fullname" . }}-headless.$(POD_NAMESPACE).svc:7946
node-name: $(POD_NAME)
advertise-ip: $(POD_IP)
# Pod addresses are reused, so gossip can stray into another release.
cluster-name: $(POD_NAMESPACE)/{{ .Release.Name }}
cluster-secret-file: /etc/bobbin/secret/cluster-secret
kube-namespace: $(POD_NAMESPACE)
declared-only: {{ $v.relay.declaredOnly }}
drain-timeout: {{ int $v.relay.drainSeconds }}s
log-level: {{ $v.log.level }}
log-format: {{ $v.log.format }}
allowed-origins: {{ join "," $v.relay.allowedOrigins | quote }}
deny-list-file: /etc/bobbin/deny-list/addresses
trusted-proxies: {{ join "," $v.relay.trustedProxies | quote }}
proxy-protocol: {{ $v.relay.proxyProtocol }}
require-token: {{ $v.tokens.required }}
{{- range $flag, $value := dict "resume-window" $v.relay.resumeWindow "resume-bytes" $v.relay.resumeBytes "link-interval" $v.relay.linkInterval }}
{{- if not (has $value (list nil "")) }}
{{ $flag }}: {{ include "bobbin.text" $value | quote }}
{{- end }}
{{- end }}
{{- with $v.relay.directAddresses }}
public-address: {{ join "," . | quote }}
{{- end }}
{{- if $v.tokens.existingSecret }}
token-key-file: /etc/bobbin/tokens/token-key
{{- end }}
{{- if $v.tokens.requiredToConnect }}
require-token-to-connect: true
{{- end }}
{{- /* The flag takes a line of CSV, and a channel's name may have a comma. */}}
{{- $defaultChannels := list }}
{{- range $v.tokens.defaultChannels }}
{{- $defaultChannels = append $defaultChannels (printf `"%s"` (replace `"` `""` .)) }}
{{- end }}
{{- $tokenFlags := dict "token-jwks-url" $v.tokens.jwksURL "token-issuer" $v.tokens.issuer "token-audience" $v.tokens.audience }}
{{- $_ := set $tokenFlags "token-name-claim" $v.tokens.nameClaim }}
{{- $_ := set $tokenFlags "token-default-channels" (join "," $defaultChannels) }}
{{- range $flag, $value := $tokenFlags }}
{{- if $value }}
{{ $flag }}: {{ $value | replace "$" "$$" | quote }}
{{- end }}
{{- end }}
{{- if $v.tls.existingSecret }}
tls-cert-file: /etc/bobbin/tls/tls.crt
tls-key-file: /etc/bobbin/tls/tls.key
{{- end }}
{{- if $v.messenger.enabled }}
messenger-listen: ":5805"
messenger-channel: {{ $v.messenger.channel | replace "$" "$$" | quote }}
{{- end }}
{{- if $v.sockety.enabled }}
sockety-listen: ":9000"
sockety-strict: {{ $v.sockety.strict }}
{{- end }}
{{- if $v.telehash.enabled }}
telehash-listen: ":42424"
telehash-key-file: /etc/bobbin/telehash/telehash-key
telehash-cipher-sets: {{ join "," $v.telehash.cipherSets | quote }}
telehash-advertise: {{ join "," $v.telehash.advertise | quote }}
{{- end }}
{{- if $v.backend.enabled }}
backend-listen: ":9122"
backend-token-file: /etc/bobbin/secret/backend-token
backend-hooks: {{ join "," $v.backend.hooks | quote }}
backend-hook-fail-open: {{ $v.backend.hookFailOpen }}
{{- if $v.backend.tlsSecret }}
backend-tls-cert-file: /etc/bobbin/backend-tls/tls.crt
backend-tls-key-file: /etc/bobbin/backend-tls/tls.key
{{- end }}
{{- end }}
{{- end }}

{{- define "bobbin.relayArgs" -}}
{{- $flags := include "bobbin.relayFlags" . | fromYaml -}}
- serve
{{- range $name, $value := $flags }}
{{- if $value }}
- {{ printf "--%s=%v" $name $value | quote }}
{{- end }}
{{- end }}
{{- range $name, $value := .Values.relay.flags }}
- {{ printf "--%s=%s" $name (include "bobbin.text" $value | replace "$" "$$") | quote }}
{{- end }}
{{- end }}

{{/* The Secrets to mount, by folder under /etc/bobbin. Naming the keys makes a missing one an Event on the pod. */}}
{{- define "bobbin.relaySecrets" -}}
{{- $v := .Values -}}
secret: {name: {{ include "bobbin.secret" . | quote }}, keys: [cluster-secret, admin-token{{ if $v.backend.enabled }}, backend-token{{ end }}]}
{{- with $v.tls.existingSecret }}
tls: {name: {{ quote . }}, keys: [tls.crt, tls.key]}
{{- end }}
{{- with $v.tokens.existingSecret }}
tokens: {name: {{ quote . }}, keys: [token-key]}
{{- end }}
{{- if $v.telehash.enabled }}
telehash: {name: {{ include "bobbin.telehashSecret" . | quote }}, keys: [telehash-key]}
{{- end }}
{{- if and $v.backend.enabled $v.backend.tlsSecret }}
backend-tls: {name: {{ quote $v.backend.tlsSecret }}, keys: [tls.crt, tls.key]}
{{- end }}
{{- end }}

{{/* The relay's resources, with a CPU request of "auto" worked out. */}}
{{- define "bobbin.relayResources" -}}
{{- $resources := .Values.relay.resources | default dict | deepCopy }}
{{- if eq (dig "requests" "cpu" "" $resources | toString) "auto" }}
{{- /* The autoscaler's target is a share of the request, so a small one would add pods at almost no load. */}}
{{- $scalesOnCPU := and .Values.autoscaling.enabled (eq .Values.autoscaling.metric "cpu") }}
{{- $_ := set $resources.requests "cpu" ($scalesOnCPU | ternary 1 "100m") }}
{{- end }}
{{- toYaml $resources }}
{{- end }}
