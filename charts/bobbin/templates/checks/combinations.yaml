{{- /* Values that are each valid, and do not go together. */ -}}
{{- $v := .Values }}
{{- if not (or $v.operator.enabled $v.existingSecret) }}
{{- fail "without the operator, nobody creates the cluster's Secret: set existingSecret" }}
{{- end }}
{{- if and $v.telehash.enabled (not (or $v.operator.enabled $v.telehash.existingSecret)) }}
{{- fail "without the operator, nobody creates the telehash identity: set telehash.existingSecret" }}
{{- end }}
{{- if not (or $v.tokens.existingSecret $v.tokens.jwksURL) }}
{{- range list "required" "requiredToConnect" }}
{{- if get $v.tokens . }}
{{- fail (printf "tokens.%s would refuse everyone: set tokens.existingSecret or tokens.jwksURL" .) }}
{{- end }}
{{- end }}
{{- range list "issuer" "audience" "defaultChannels" }}
{{- if get $v.tokens . }}
{{- fail (printf "tokens.%s needs tokens.existingSecret or tokens.jwksURL" .) }}
{{- end }}
{{- end }}
{{- end }}
{{- if and $v.tokens.jwksURL (not (or $v.tokens.issuer $v.tokens.audience)) }}
{{- fail "tokens.jwksURL needs tokens.audience or tokens.issuer, because a provider also signs tokens that are not for your game" }}
{{- end }}
{{- if and $v.backend.hooks (not $v.backend.enabled) }}
{{- fail "backend.hooks needs backend.enabled" }}
{{- end }}
{{- if and $v.relay.proxyProtocol (not $v.relay.trustedProxies) }}
{{- fail "relay.proxyProtocol needs the balancer's network in relay.trustedProxies" }}
{{- end }}
{{- if and $v.service.nodePort (eq $v.service.type "ClusterIP") }}
{{- fail "service.nodePort needs service.type NodePort or LoadBalancer" }}
{{- end }}
{{- if and $v.service.nodePort $v.service.splitUDP }}
{{- fail "service.nodePort cannot go with service.splitUDP: Kubernetes gives a node port to one Service only" }}
{{- end }}
{{- if $v.autoscaling.enabled }}
{{- if gt (int $v.autoscaling.minReplicas) (int $v.autoscaling.maxReplicas) }}
{{- fail "autoscaling.minReplicas is above autoscaling.maxReplicas" }}
{{- end }}
{{- if and (eq $v.autoscaling.metric "cpu") (not (dig "resources" "requests" "cpu" (dig "resources" "limits" "cpu" "" $v.relay) $v.relay)) }}
{{- fail "autoscaling on cpu needs relay.resources.requests.cpu" }}
{{- end }}
{{- end }}
{{- $taken := dict }}
{{- range include "bobbin.publicPorts" . | fromYamlArray }}
{{- $port := printf "%s port %d" .protocol (int .port) }}
{{- if hasKey $taken $port }}
{{- fail (printf "%s is given to both %s and %s" $port (get $taken $port) .name) }}
{{- end }}
{{- $_ := set $taken $port .name }}
{{- end }}
