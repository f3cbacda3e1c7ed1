# For real players: helm install ... --values charts/bobbin/values-production.yaml
# The three relays need three free cores, and up to six during an upgrade.
relay:
  resources:
    # A core is the unit of the sizing guide. With all its memory requested, a relay is among the last pods to be evicted.
    requests: {cpu: 1, memory: 512Mi}
    limits: {memory: 512Mi}
  # A cloud's balancer learns of a pod later than kube-proxy does. Raise both if yours takes longer.
  preStopSeconds: 20
  minReadySeconds: 20

operator:
  # The second takes over the statuses and TTLs when the first one's node fails.
  replicas: 2
