{{- /* Direct addresses that the relay would refuse at its start, or that cannot lead to one pod. */ -}}
{{- $relay := .Values.relay }}
{{- $hostPort := int $relay.hostPort }}
{{- $variables := list "NODE_NAME" "NODE_IP" "POD_NAME" "POD_IP" "POD_NAMESPACE" }}
{{- range $relay.extraEnv }}
{{- if and $relay.directAddresses (has .name (list "NODE_NAME" "NODE_IP")) }}
{{- fail (printf "relay.extraEnv: with relay.directAddresses, the chart sets %s itself" .name) }}
{{- end }}
{{- $variables = append $variables .name }}
{{- end }}

{{- $schemes := list }}
{{- $usesHostPort := false }}
{{- range $relay.directAddresses }}
{{- $where := printf "relay.directAddresses: %.80q" . }}
{{- $used := list }}
{{- range regexFindAll `\$\(\w+\)` . -1 }}
{{- $name := trimAll "$()" . }}
{{- if not (has $name $variables) }}
{{- fail (printf "%s has %s, which is not one of %s" $where $name (join ", " $variables)) }}
{{- end }}
{{- $used = append $used $name }}
{{- end }}

{{- /* A digit can stand wherever a variable can. A comma or a quote would split the flag's list. */}}
{{- $example := regexReplaceAll `\$\(\w+\)` . "1" }}
{{- $form := `^(tcp|tls|ws|wss)://([-\w]+(?:\.[-\w]+)*\.?|\[[0-9a-fA-F:.]+\])(?::([0-9]{1,5}))?(/[-\w.~/?=&]*)?$` }}
{{- if not (regexMatch $form $example) }}
{{- fail (print $where " is not a tcp, tls, ws or wss URL such as ws://$(NODE_IP):6121") }}
{{- end }}
{{- $scheme := regexReplaceAll $form $example "${1}" }}
{{- $port := regexReplaceAll $form $example "${3}" | default (get (dict "ws" "80" "wss" "443") $scheme) | default "6121" | atoi }}
{{- if or (lt $port 1) (gt $port 65535) }}
{{- fail (print $where " has a port that is not from 1 to 65535") }}
{{- end }}
{{- if and (hasPrefix "t" $scheme) (regexReplaceAll $form $example "${4}" | trimPrefix "/") }}
{{- fail (print $where " has a path, which only ws and wss can have") }}
{{- end }}
{{- if has $scheme $schemes }}
{{- fail (printf "%s is the second %s address, and a client would take only the first" $where $scheme) }}
{{- end }}
{{- $schemes = append $schemes $scheme }}

{{- if not (without $used "POD_NAMESPACE") }}
{{- fail (print $where " is the same for all pods: put $(NODE_NAME), $(NODE_IP), $(POD_NAME) or $(POD_IP) in it") }}
{{- end }}
{{- if not (or $hostPort (without $used "POD_NAMESPACE" "NODE_NAME" "NODE_IP")) }}
{{- fail (print $where " leads to a node, and so needs relay.hostPort") }}
{{- end }}
{{- if eq $port $hostPort }}
{{- $usesHostPort = true }}
{{- if and (has $scheme (list "tls" "wss")) (not $.Values.tls.existingSecret) }}
{{- fail (print $where " needs tls.existingSecret, since no balancer ends TLS at a host port") }}
{{- end }}
{{- end }}
{{- end }}

{{- if and $hostPort (not $usesHostPort) }}
{{- fail (printf "relay.hostPort is %d, but no URL in relay.directAddresses has that port" $hostPort) }}
{{- end }}
