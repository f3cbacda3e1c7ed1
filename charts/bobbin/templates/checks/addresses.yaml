{{- /* Addresses that the relay would refuse at its start. */ -}}
{{- $v := .Values }}
{{- $octet := `(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])` }}
{{- $ipv4 := printf `%s(\.%s){3}` $octet $octet }}
{{- $group := `[0-9a-fA-F]{1,4}` }}
{{- $groups := printf `(%s(:%s)*)?` $group $group }}

{{- range $name, $entries := dict "relay.denyList" $v.relay.denyList "relay.trustedProxies" $v.relay.trustedProxies "service.loadBalancerSourceRanges" $v.service.loadBalancerSourceRanges }}
{{- range $entries }}
{{- $isIPv4 := regexMatch (printf `^%s(/(3[0-2]|[12]?[0-9]))?$` $ipv4) . }}
{{- $address := regexReplaceAll `/(12[0-8]|1[01][0-9]|[1-9]?[0-9])$` . "" }}
{{- /* An IPv4 address at the end stands for two groups. */}}
{{- $address = regexReplaceAll (printf `:%s$` $ipv4) $address ":0:0" }}
{{- $isFullIPv6 := regexMatch (printf `^%s(:%s){7}$` $group $group) $address }}
{{- $isShortIPv6 := and (regexMatch (printf `^%s::%s$` $groups $groups) $address) (lt (regexFindAll $group $address -1 | len) 8) }}
{{- if not (or $isIPv4 $isFullIPv6 $isShortIPv6) }}
{{- fail (printf "%s: %.64q is not an IP address or a network such as 192.0.2.0/24" $name .) }}
{{- end }}
{{- end }}
{{- end }}

{{- /* The relay gets each list as one flag, and splits it at commas. */}}
{{- with $v.relay.allowedOrigins }}
{{- $host := `(\*\.)?[-\w.~[:^ascii:]]+|\[[0-9a-f:.]+\]` }}
{{- range join "," . | splitList "," }}
{{- if not (regexMatch (printf `^(\*|null|file://|[a-z][-a-z0-9+.]*://(%s)(:[0-9]*)?)/?$` $host) (trim . | lower)) }}
{{- fail (printf "relay.allowedOrigins: %.64q is not an origin such as https://example.com or https://*.example.com" .) }}
{{- end }}
{{- end }}
{{- end }}

{{- if and $v.telehash.enabled $v.telehash.advertise }}
{{- range join "," $v.telehash.advertise | splitList "," }}
{{- $port := regexFind `[0-9]+$` . | atoi }}
{{- if not (and (regexMatch `^([-\w]+(\.[-\w]+)*\.?|\[[0-9a-fA-F:.]+\]|\$\(\w+\)):[0-9]+$` .) (ge $port 1) (le $port 65535)) }}
{{- fail (printf "telehash.advertise: %.64q is not an address such as 203.0.113.7:42424" .) }}
{{- end }}
{{- end }}
{{- end }}
