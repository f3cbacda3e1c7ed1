# Prometheus rules. One cluster is one pair of namespace and job. docs/reference/operations.md says what to do about each.
#
# increase() misses what a counter held at its first scrape. So the rules take the whole count of a process that
# started within their window, and of a series that a scraped node did not have then. A gap in the scrapes is neither.
groups:
  - name: bobbin
    rules:
      - alert: BobbinDown
        # The alert is its own evidence that the cluster existed, so it lasts until a node is back.
        expr: |
          max by (namespace, job) (max_over_time(bobbin_shards[1h]) or ALERTS{alertname="BobbinDown"})
            unless count by (namespace, job) (bobbin_shards)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No node of {{ $labels.job }} answers for its metrics.
      - alert: BobbinShardsUnowned
        expr: sum by (namespace, job) (bobbin_shards) < 256
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Only {{ $value }} of the 256 shards of {{ $labels.job }} have an owner.
      - alert: BobbinPartitioned
        expr: min by (namespace, job) (bobbin_cluster_nodes) < count by (namespace, job) (bobbin_cluster_nodes)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Some nodes of {{ $labels.job }} cannot reach each other, so players of one channel may be apart.
      - alert: BobbinNodeLost
        expr: |
          max by (namespace, job) (
            bobbin_nodes_lost_total and (time() - process_start_time_seconds < 600)
              or increase(bobbin_nodes_lost_total[10m])
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: A node of {{ $labels.job }} crashed, froze or was cut off.
      - alert: BobbinWatchFailing
        # A watch that fails again and again may look well at a single scrape.
        expr: max_over_time(bobbin_relaychannel_watch_failing[2m]) > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: Node {{ $labels.instance }} cannot watch the RelayChannels, and enforces the rules that it last saw.
      - alert: BobbinSecretMissing
        expr: bobbin_operator_secret_missing > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The Secret {{ $labels.secret }} was deleted while relays use it, so no new relay can start.
      - alert: BobbinLogsStalled
        expr: bobbin_log_pending_bytes > 1048576
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Messages on {{ $labels.instance }} keep waiting for their channels' owners.
      - alert: BobbinMemoryBudgetNearlySpent
        expr: bobbin_buffered_bytes / (bobbin_memory_budget_bytes > 0) > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Clients' buffers on {{ $labels.instance }} take {{ $value | humanizePercentage }} of their budget.
      - alert: BobbinFull
        expr: sum by (namespace, job) (rate(bobbin_refusals_total{reason="server_full"}[5m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Nodes of {{ $labels.job }} turn players away for lack of room.
      - alert: BobbinSheddingPlayers
        expr: |
          sum by (namespace, job) (
            (bobbin_disconnects_total{reason=~"slow_consumer|memory_pressure"} unless bobbin_disconnects_total offset 5m)
              and on (namespace, job, instance) (bobbin_shards offset 5m or time() - process_start_time_seconds < 300)
              or increase(bobbin_disconnects_total{reason=~"slow_consumer|memory_pressure"}[5m])
          ) > 10 + 0.05 * sum by (namespace, job) (bobbin_peers)
        labels: {severity: warning}
        annotations:
          summary: Over 5% of the players of {{ $labels.job }} were dropped for their backlog in five minutes.
      - alert: BobbinInternalErrors
        expr: |
          increase(bobbin_disconnects_total{reason="internal_error"}[10m]) > 0
            or (bobbin_disconnects_total{reason="internal_error"} unless bobbin_disconnects_total offset 10m)
              and on (namespace, job, instance) (bobbin_shards offset 10m or time() - process_start_time_seconds < 600)
        labels: {severity: warning}
        annotations:
          summary: A fault in {{ $labels.instance }} has ended a client's connection.
      - alert: BobbinApprovalsFailing
        expr: sum by (namespace, job) (rate(bobbin_backend_approvals_total{outcome=~"timed_out|unattended"}[2m])) > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: No backend answers the hooks of {{ $labels.job }}.
      - alert: BobbinBackendCutOff
        expr: |
          sum by (namespace, job) (
            bobbin_backend_cutoffs_total and (time() - process_start_time_seconds < 600)
              or increase(bobbin_backend_cutoffs_total[10m])
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: A backend of {{ $labels.job }} read too slowly and has missed events.
