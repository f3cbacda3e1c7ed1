{{- $relay := .Values.relay }}
{{- $secrets := include "bobbin.relaySecrets" . | fromYaml }}
{{- /* `helm upgrade --reuse-values` keeps the older chart's defaults, which may lack this one. */}}
{{- $preStopSeconds := dig "preStopSeconds" 5 $relay | int }}
{{- $farewellSeconds := 20 -}}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "bobbin.metadata" (list . "" "relay") | nindent 2 }}
spec:
  {{- if not .Values.autoscaling.enabled }}
  replicas: {{ int $relay.replicas }}
  {{- end }}
  {{- with $relay.minReadySeconds }}
  minReadySeconds: {{ int . }}
  {{- end }}
  selector:
    matchLabels: {{- include "bobbin.selector" (list . "relay") | nindent 6 }}
  strategy:
    rollingUpdate: {maxSurge: 25%, maxUnavailable: {{ int $relay.maxUnavailable }}}
  template:
    metadata: {{- include "bobbin.podMetadata" (list . "relay") | nindent 6 }}
    spec:
      serviceAccountName: {{ include "bobbin.fullname" . }}-relay
      terminationGracePeriodSeconds: {{ add $preStopSeconds $relay.drainSeconds $farewellSeconds }}
      {{- include "bobbin.podSpec" (list . "relay") | nindent 6 }}
      {{- with $relay.spreadOver }}
      topologySpreadConstraints:
        {{- range . }}
        - topologyKey: {{ quote . }}
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels: {{- include "bobbin.selector" (list $ "relay") | nindent 14 }}
        {{- end }}
      {{- end }}
      containers:
        - name: relay
          {{- include "bobbin.container" . | nindent 10 }}
          args: {{- include "bobbin.relayArgs" . | nindent 12 }}
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: POD_IP
              valueFrom: {fieldRef: {fieldPath: status.podIP}}
            {{- if $relay.directAddresses }}
            - name: NODE_NAME
              valueFrom: {fieldRef: {fieldPath: spec.nodeName}}
            - name: NODE_IP
              valueFrom: {fieldRef: {fieldPath: status.hostIP}}
            {{- end }}
            # For commands such as `kubectl exec deploy/{{ include "bobbin.fullname" . }} -- bobbin nodes`.
            - name: BOBBIN_ADMIN_TOKEN_FILE
              value: /etc/bobbin/secret/admin-token
            {{- /* A variable, since an image of the first release ignores it and would refuse the flag. */}}
            {{- $mounts := list }}
            {{- range $folder, $secret := $secrets }}
            {{- $mounts = append $mounts (printf "/etc/bobbin/%s=%s" $folder $secret.name) }}
            {{- end }}
            - name: BOBBIN_KUBE_SECRETS
              value: {{ join "," $mounts | quote }}
            {{- /* A variable for the same reason. Kubernetes rounds it up to whole cores, and gives 0 without a request. */}}
            - name: BOBBIN_CPU_REQUEST
              valueFrom: {resourceFieldRef: {resource: requests.cpu, divisor: "1"}}
            {{- include "bobbin.env" $relay | nindent 12 }}
          # Each number stands once if it can, since client-side patches confuse a TCP and a UDP port that share one.
          ports:
            {{- range include "bobbin.publicPorts" . | fromYamlArray }}
            {{- if and $relay.hostPort (hasPrefix "game" .name) }}
            - {name: {{ .name }}, containerPort: {{ .target }}, protocol: {{ .protocol }}, hostPort: {{ int $relay.hostPort }}}
            {{- else if ne .name "game-udp" }}
            - {name: {{ .name }}, containerPort: {{ .target }}, protocol: {{ .protocol }}}
            {{- end }}
            {{- end }}
            - {name: admin, containerPort: 9121}
            - {name: gossip, containerPort: 7946}
            - {name: link, containerPort: 7947}
            {{- if .Values.backend.enabled }}
            - {name: backend, containerPort: 9122}
            {{- end }}
          # Patient, because a pod that turns unready loses its clients' UDP flows.
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 10
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
            timeoutSeconds: 5
            failureThreshold: 6
          {{- with $preStopSeconds }}
          # A relay without clients ends at once, so first let the Service stop sending it new ones.
          lifecycle:
            preStop: {sleep: {seconds: {{ . }}}}
          {{- end }}
          resources: {{- include "bobbin.relayResources" . | nindent 12 }}
          volumeMounts:
            - {name: deny-list, mountPath: /etc/bobbin/deny-list, readOnly: true}
            {{- range $folder, $_ := $secrets }}
            - {name: {{ $folder }}, mountPath: /etc/bobbin/{{ $folder }}, readOnly: true}
            {{- end }}
      volumes:
        - name: deny-list
          configMap: {name: {{ include "bobbin.fullname" . }}-deny-list}
        {{- range $folder, $secret := $secrets }}
        - name: {{ $folder }}
          secret:
            secretName: {{ quote $secret.name }}
            items:
              {{- range $secret.keys }}
              - {key: {{ . }}, path: {{ . }}}
              {{- end }}
        {{- end }}
