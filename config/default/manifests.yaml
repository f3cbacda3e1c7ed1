# Generated from the chart by "make generate".
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: "bobbin-operator"
  namespace: "bobbin"
  labels:
    app.kubernetes.io/component: operator
    app.kubernetes.io/instance: bobbin
    app.kubernetes.io/name: bobbin
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: bobbin
      app.kubernetes.io/instance: "bobbin"
      app.kubernetes.io/component: operator
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 8080, protocol: TCP}]
      from:
        - namespaceSelector: {}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: "bobbin"
  namespace: "bobbin"
  labels:
    app.kubernetes.io/component: relay
    app.kubernetes.io/instance: bobbin
    app.kubernetes.io/name: bobbin
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: bobbin
      app.kubernetes.io/instance: "bobbin"
      app.kubernetes.io/component: relay
  policyTypes: [Ingress]
  ingress:
    - ports:
        - {port: 6121, protocol: TCP}
        - {port: 6121, protocol: UDP}
    - ports: [{port: 7946, protocol: TCP}, {port: 7946, protocol: UDP}, {port: 7947, protocol: TCP}]
      from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: bobbin
              app.kubernetes.io/instance: "bobbin"
              app.kubernetes.io/component: relay
    - ports: [{port: 9121, protocol: TCP}]
      from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: bobbin
              app.kubernetes.io/instance: "bobbin"
              app.kubernetes.io/component: operator
        - namespaceSelector: {}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: "bobbin"
  namespace: "bobbin"
  labels:
    app.kubernetes.io/component: relay
    app.kubernetes.io/instance: bobbin
    app.kubernetes.io/name: bobbin
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: bobbin
      app.kubernetes.io/instance: "bobbin"
      app.kubernetes.io/component: relay
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: "bobbin-operator"
  namespace: "bobbin"
  labels:
    app.kubernetes.io/component: operator
    app.kubernetes.io/instance: bobbin
    app.kubernetes.io/name: bobbin
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: "bobbin-relay"
  namespace: "bobbin"
  labels:
    app.kubernetes.io/component: relay
    app.kubernetes.io/instance: bobbin
    app.kubernetes.io/name: bobbin
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: "bobbin-deny-list"
  namespace: "bobbin"
  labels:
    app.kubernetes.io/component: relay
    app.kubernetes.io/instance: bobbin
    app.kubernetes.io/name: bobbin
data:
  addresses: |
    # From the chart's value relay.denyList.
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: "bobbin-operator"
  namespace: "bobbin"
  labels:
    app.kubernetes.io/component: operator
    app.kubernetes.io/instance: bobbin
    app.kubernetes.io/name: bobbin
rules:
  - apiGroups:
    - ""
    resources:
    - pods
    verbs:
    - list
    - patch
    - watch
  - apiGroups:
    - ""
    - events.k8s.io
    resources:
    - events
    verbs:
    - create
    - patch
  - apiGroups:
    - bobbin.dev
    resources:
    - relaychannels
    verbs:
    - delete
    - list
    - watch
  - apiGroups:
    - bobbin.dev
    resources:
    - relaychannels/status
    verbs:
    - update
  - apiGroups:
    - coordination.k8s.io
    resources:
    - leases
    verbs:
    - create
  - apiGroups:
    - coordination.k8s.io
    resourceNames:
    - bobbin-operator
    resources:
    - leases
    verbs:
    - get
    - update
  - apiGroups:
    - ""
    resourceNames:
    - bobbin
    resources:
    - services
    verbs:
    - get
  - apiGroups:
    - ""
    resourceNames:
    - bobbin
    resources:
    - secrets
    verbs:
    - get
    - patch
  - apiGroups:
    - ""
    resources:
    - secrets
    verbs:
    - create
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: "bobbin-relay"
  namespace: "bobbin"
  labels:
    app.kubernetes.io/component: relay
    app.kubernetes.io/instance: bobbin
    app.kubernetes.io/name: bobbin
rules:
  - apiGroups:
    - ""
    resourceNames:
    - bobbin
    resources:
    - secrets
    verbs:
    - get
  - apiGroups:
    - bobbin.dev
    resources:
    - relaychannels
    verbs:
    - list
    - watch
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: "bobbin-operator"
  namespace: "bobbin"
  labels:
    app.kubernetes.io/component: operator
    app.kubernetes.io/instance: bobbin
    app.kubernetes.io/name: bobbin
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: bobbin-operator}
subjects:
  - {kind: ServiceAccount, name: bobbin-operator, namespace: "bobbin"}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: "bobbin-relay"
  namespace: "bobbin"
  labels:
    app.kubernetes.io/component: relay
    app.kubernetes.io/instance: bobbin
    app.kubernetes.io/name: bobbin
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: bobbin-relay}
subjects:
  - {kind: ServiceAccount, name: bobbin-relay, namespace: "bobbin"}
---
apiVersion: v1
kind: Service
metadata:
  name: "bobbin-headless"
  namespace: "bobbin"
  labels:
    app.kubernetes.io/component: relay
    app.kubernetes.io/instance: bobbin
    app.kubernetes.io/name: bobbin
spec:
  clusterIP: None
  # A relay turns ready only after it has met the others.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: bobbin
    app.kubernetes.io/instance: "bobbin"
    app.kubernetes.io/component: relay
  ports:
    - {name: gossip, port: 7946}
    - {name: admin, port: 9121}
---
apiVersion: v1
kind: Service
metadata:
  name: "bobbin"
  namespace: "bobbin"
  labels:
    app.kubernetes.io/component: relay
    app.kubernetes.io/instance: bobbin
    app.kubernetes.io/name: bobbin
spec:
  type: ClusterIP
  selector:
    app.kubernetes.io/name: bobbin
    app.kubernetes.io/instance: "bobbin"
    app.kubernetes.io/component: relay
  ports:
    - name: game
      protocol: TCP
      port: 6121
      targetPort: 6121
    - name: game-udp
      protocol: UDP
      port: 6121
      targetPort: 6121
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: "bobbin-operator"
  namespace: "bobbin"
  labels:
    app.kubernetes.io/component: operator
    app.kubernetes.io/instance: bobbin
    app.kubernetes.io/name: bobbin
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: bobbin
      app.kubernetes.io/instance: "bobbin"
      app.kubernetes.io/component: operator
  template:
    metadata:
      labels:
        app.kubernetes.io/component: operator
        app.kubernetes.io/instance: bobbin
        app.kubernetes.io/name: bobbin
    spec:
      serviceAccountName: bobbin-operator
      # A Service named bobbin would set BOBBIN_ variables, which the programs take for flags.
      enableServiceLinks: false
      securityContext:
        fsGroup: 65532
        runAsGroup: 65532
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: operator
          image: "bobbin:dev"
          imagePullPolicy: IfNotPresent
          terminationMessagePolicy: FallbackToLogsOnError
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          command: [/usr/local/bin/bobbin-operator]
          args:
            - --namespace=$(POD_NAMESPACE)
            - --release=bobbin
            - --secret=bobbin
            - --create-secret=true
            - --log-level=info
            - --log-format=json
          env:
            - name: POD_NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
            - name: GOMEMLIMIT
              value: "241591910"
          ports:
            - {name: metrics, containerPort: 8080}
            - {name: health, containerPort: 8081}
          readinessProbe:
            httpGet: {path: /readyz, port: health}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: health}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            limits:
              memory: 256Mi
            requests:
              cpu: 20m
              memory: 64Mi
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: "bobbin"
  namespace: "bobbin"
  labels:
    app.kubernetes.io/component: relay
    app.kubernetes.io/instance: bobbin
    app.kubernetes.io/name: bobbin
spec:
  replicas: 3
  selector:
    matchLabels:
      app.kubernetes.io/name: bobbin
      app.kubernetes.io/instance: "bobbin"
      app.kubernetes.io/component: relay
  strategy:
    rollingUpdate: {maxSurge: 25%, maxUnavailable: 0}
  template:
    metadata:
      labels:
        app.kubernetes.io/component: relay
        app.kubernetes.io/instance: bobbin
        app.kubernetes.io/name: bobbin
    spec:
      serviceAccountName: bobbin-relay
      terminationGracePeriodSeconds: 565
      # A Service named bobbin would set BOBBIN_ variables, which the programs take for flags.
      enableServiceLinks: false
      securityContext:
        fsGroup: 65532
        runAsGroup: 65532
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - topologyKey: "topology.kubernetes.io/zone"
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: bobbin
              app.kubernetes.io/instance: "bobbin"
              app.kubernetes.io/component: relay
        - topologyKey: "kubernetes.io/hostname"
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: bobbin
              app.kubernetes.io/instance: "bobbin"
              app.kubernetes.io/component: relay
      containers:
        - name: relay
          image: "bobbin:dev"
          imagePullPolicy: IfNotPresent
          terminationMessagePolicy: FallbackToLogsOnError
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          args:
            - serve
            - "--admin-listen=:9121"
            - "--admin-token-file=/etc/bobbin/secret/admin-token"
            - "--advertise-ip=$(POD_IP)"
            - "--cluster-name=$(POD_NAMESPACE)/bobbin"
            - "--cluster-secret-file=/etc/bobbin/secret/cluster-secret"
            - "--deny-list-file=/etc/bobbin/deny-list/addresses"
            - "--drain-timeout=540s"
            - "--gossip-listen=:7946"
            - "--join=bobbin-headless.$(POD_NAMESPACE).svc:7946"
            - "--kube-namespace=$(POD_NAMESPACE)"
            - "--link-listen=:7947"
            - "--listen=:6121"
            - "--log-format=json"
            - "--log-level=info"
            - "--node-name=$(POD_NAME)"
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: POD_IP
              valueFrom: {fieldRef: {fieldPath: status.podIP}}
            # For commands such as `kubectl exec deploy/bobbin -- bobbin nodes`.
            - name: BOBBIN_ADMIN_TOKEN_FILE
              value: /etc/bobbin/secret/admin-token
            - name: BOBBIN_KUBE_SECRETS
              value: "/etc/bobbin/secret=bobbin"
            - name: BOBBIN_CPU_REQUEST
              valueFrom: {resourceFieldRef: {resource: requests.cpu, divisor: "1"}}
            - name: POD_NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
            - name: GOMEMLIMIT
              value: "483183820"
          # Each number stands once if it can, since client-side patches confuse a TCP and a UDP port that share one.
          ports:
            - {name: game, containerPort: 6121, protocol: TCP}
            - {name: admin, containerPort: 9121}
            - {name: gossip, containerPort: 7946}
            - {name: link, containerPort: 7947}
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
          # A relay without clients ends at once, so first let the Service stop sending it new ones.
          lifecycle:
            preStop: {sleep: {seconds: 5}}
          resources:
            limits:
              memory: 512Mi
            requests:
              cpu: 100m
              memory: 128Mi
          volumeMounts:
            - {name: deny-list, mountPath: /etc/bobbin/deny-list, readOnly: true}
            - {name: secret, mountPath: /etc/bobbin/secret, readOnly: true}
      volumes:
        - name: deny-list
          configMap: {name: bobbin-deny-list}
        - name: secret
          secret:
            secretName: "bobbin"
            items:
              - {key: cluster-secret, path: cluster-secret}
              - {key: admin-token, path: admin-token}
