# These defaults fit a trial cluster with 2 cores. For real players, add values-production.yaml.

# Objects are named after the release. nameOverride makes that RELEASE-NAME, and fullnameOverride
# replaces it. Choose when you install: under another name the relays start a new cluster.
nameOverride: ""
fullnameOverride: ""
# Labels for every object and pod. They are in no selector, and the chart's own labels win.
commonLabels: {}

image:
  repository: bobbin
  # Defaults to the chart's appVersion, unless there is a digest.
  tag: ""
  # Pins the image: sha256: and 64 hex digits.
  digest: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

crds:
  # Only one release in a Kubernetes cluster can own the CRD: turn this off for the others.
  install: true

# A Secret with the keys cluster-secret (32 bytes or more), admin-token and, for
# the backend API, backend-token. Without one, the operator creates it, once.
existingSecret: ""

log:
  level: info
  format: json

relay:
  # Not used with autoscaling.
  replicas: 3
  # How long a pod that is going away keeps serving its clients. Its channels move at once.
  drainSeconds: 540
  # How long such a pod goes on as usual before it drains, so that balancers stop sending it new clients.
  preStopSeconds: 5
  # How long a new pod must be ready before an upgrade takes an old one away, so that balancers find it first.
  minReadySeconds: 0
  # How many old pods an upgrade may take away before their successors are ready. Raise it to 1 if you
  # set hostPort and have no spare node.
  maxUnavailable: 0
  # URLs at which players reach one pod directly, so that a match's players can gather there: at most one each
  # for tcp, tls, ws and wss, such as "wss://$(NODE_NAME).play.example.com:6121". Kubernetes fills in $(NODE_NAME),
  # $(NODE_IP), $(POD_NAME), $(POD_IP) and the variables of extraEnv. Where addresses are IPv6, write [$(NODE_IP)].
  directAddresses: []
  # Opens the game port, TCP and UDP, at this port of the pod's node. 0 opens none. A node then has room for one
  # relay only, and the namespace needs the privileged Pod Security level.
  hostPort: 0
  # How long a player who can resume keeps the seat without a connection, such as 1m. 0 turns resumption off.
  # Empty leaves the relay's default, 30s.
  resumeWindow: ""
  # How much of a channel is kept for such players, such as 256Ki. Empty leaves the relay's default, 1Mi.
  resumeBytes: ""
  # How often a busy link between two relays sends, up to 50ms. Longer saves CPU and adds delay; 0 never waits.
  # Empty leaves the relay's default, 2ms.
  linkInterval: ""
  # Refuse channels that no RelayChannel covers.
  declaredOnly: false
  # The origins of pages that may connect, such as https://game.example. Empty allows any.
  allowedOrigins: []
  # Addresses and networks that may not connect. A change restarts no pod.
  denyList: []
  # The networks of proxies whose X-Forwarded-For and PROXY headers count.
  trustedProxies: []
  proxyProtocol: false
  # Any other flag of `bobbin serve`, such as {max-message-rate: 500, max-message-bytes: 1Mi}.
  flags: {}
  # More variables for the container, as in a pod's env. Use flags in place of the BOBBIN_ ones.
  extraEnv: []
  serviceAccount:
    annotations: {}
  resources:
    # A cpu of auto is 100m. With autoscaling on CPU it is 1, since the target is a share of this request.
    # The relay sizes its threads by the request, rounded up and at least 2.
    requests: {cpu: auto, memory: 128Mi}
    # GOMEMLIMIT, and so the relay's memory budget, follows from this limit.
    limits: {memory: 512Mi}
  # Spread the pods over the values of these node labels, where the scheduler can.
  spreadOver: [topology.kubernetes.io/zone, kubernetes.io/hostname]
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""

# The address for players. It is named after the release.
service:
  type: ClusterIP
  # Lacewing on TCP and UDP, WebSocket, CWDTP and long polling.
  port: 6121
  # What RelayChannels' status gives as the players' address, such as wss://play.example.com. Empty takes the Service's.
  publicAddress: ""
  # For NodePort and LoadBalancer: the port on the nodes. 0 lets Kubernetes choose. Not with splitUDP.
  nodePort: 0
  # Local keeps the clients' addresses, on which limits, the deny list and UDP depend.
  externalTrafficPolicy: Local
  loadBalancerClass: ""
  loadBalancerSourceRanges: []
  # SingleStack, PreferDualStack or RequireDualStack, and the families in order, such as [IPv6, IPv4].
  # They hold for the backend's Service too. Empty leaves the choice to Kubernetes.
  ipFamilyPolicy: ""
  ipFamilies: []
  labels: {}
  annotations: {}
  # Put the UDP ports in a second Service, RELEASE-udp, for balancers that cannot mix
  # protocols. Give both one address by annotation, and choose this when you install.
  splitUDP: false
  # Added to the annotations of that second Service.
  udpAnnotations: {}

tls:
  # A Secret of type kubernetes.io/tls, which turns TLS on. Renewals restart no pod.
  existingSecret: ""

messenger:
  enabled: false
  port: 5805
  channel: messenger

sockety:
  enabled: false
  port: 9000
  # Send Abort and Go Away as the specification says, which breaks the JavaScript client.
  strict: false

telehash:
  enabled: false
  port: 42424
  # A Secret with the key telehash-key. Without one, the operator creates it, once.
  existingSecret: ""
  # 1a is weak, but the JavaScript client needs it.
  cipherSets: [3a, 1a]
  # The public HOST:PORT addresses that the seeds JSON gives to clients.
  advertise: []

# The gRPC API for game backends, on the Service RELEASE-backend.
backend:
  enabled: false
  port: 9122
  # A Secret of type kubernetes.io/tls.
  tlsSecret: ""
  # The requests that need a backend's approval: any of connect, name and join.
  hooks: []
  hookFailOpen: false

tokens:
  # A Secret whose key token-key holds a shared secret, a PEM public key or a JWKS.
  existingSecret: ""
  # Where an identity provider publishes its keys, beside that Secret or in its place. It needs issuer or audience.
  # Relays are not ready before they have fetched it, so any egress policy of yours must let them reach it and DNS.
  jwksURL: ""
  # What a token's iss and aud claims must be. Empty takes any.
  issuer: ""
  audience: ""
  # The claim that fixes a player's name, or "-" for none. Empty leaves the relay's default, name.
  nameClaim: ""
  # The channels that a token without a channels claim covers, such as [lobby, "match-*"].
  defaultChannels: []
  # Require a token for every channel.
  required: false
  # Require a token in order to connect at all.
  requiredToConnect: false

autoscaling:
  enabled: false
  minReplicas: 3
  maxReplicas: 10
  # cpu, or connections, for which a metrics adapter must serve the pod metric bobbin_peers.
  metric: cpu
  targetCPUPercent: 70
  targetConnections: 5000
  # How long the load must stay low before pods go, one a minute.
  scaleDownAfterSeconds: 300

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

networkPolicy:
  enabled: true
  # Who may reach metrics and the admin API, beside the operator. The default is any pod.
  adminFrom:
    - namespaceSelector: {}
  # Who may reach the backend API. The default is any pod of this namespace.
  backendFrom:
    - podSelector: {}

monitoring:
  # These two need the Prometheus Operator's CRDs.
  serviceMonitor:
    enabled: false
    interval: 30s
    labels: {}
  alerts:
    enabled: false
    labels: {}
  # A ConfigMap for Grafana's dashboard sidecar.
  dashboard:
    enabled: false
    labels: {grafana_dashboard: "1"}

operator:
  # Without the operator the rules still hold, but there is no status, no TTL and no generated Secret.
  enabled: true
  replicas: 1
  extraEnv: []
  serviceAccount:
    annotations: {}
  resources:
    requests: {cpu: 20m, memory: 64Mi}
    limits: {memory: 256Mi}
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""

# For `helm test`, where the relays do not admit just anyone to any channel.
test:
  channel: ""
  # A Secret whose key token holds a token for that channel.
  tokenSecret: ""

# For all pods. On OpenShift, set the three ids to null.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile: {type: RuntimeDefault}
