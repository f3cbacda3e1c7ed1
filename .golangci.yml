version: "2"
run:
  build-tags: [e2e, soak, compat, profile]
  allow-parallel-runners: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - intrange
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    errcheck:
      exclude-functions: # a refusal has reached the ledger or a receipt already
        - (github.com/bobbin-relay/bobbin/relay/internal/replog.Listener).Deliver
        - (*github.com/bobbin-relay/bobbin/relay/internal/replog.leader).sequence
        - (*github.com/bobbin-relay/bobbin/relay/internal/replog.Replica).apply
        - (*github.com/bobbin-relay/bobbin/internal/testutil/hubtest.Client).Say
        - (*github.com/bobbin-relay/bobbin/relay/internal/replog.Replica).applyToState
        - (*github.com/bobbin-relay/bobbin/relay.seat).post
        - (*github.com/bobbin-relay/bobbin/relay.Peer).Acknowledge
        - (*github.com/bobbin-relay/bobbin/relay.Peer).Send
        - (*github.com/bobbin-relay/bobbin/relay/channel.State).Apply
    depguard:
      rules:
        cluster:
          files: ["${base-path}/cluster/**", "!$test"]
          list-mode: lax
          deny: [{pkg: "github.com/bobbin-relay/bobbin", desc: imports point one way; see CONTRIBUTING.md}]
          allow:
            - github.com/bobbin-relay/bobbin/cluster
            - github.com/bobbin-relay/bobbin/internal/connlimit
        channel:
          files: ["${base-path}/relay/channel/**", "!$test"]
          list-mode: lax
          deny: [{pkg: "github.com/bobbin-relay/bobbin", desc: imports point one way; see CONTRIBUTING.md}]
          allow:
            - github.com/bobbin-relay/bobbin/relay/internal/property
            - github.com/bobbin-relay/bobbin/relay/reason
        pure:
          files: ["${base-path}/relay/channel/**", "${base-path}/relay/internal/{replog,journal,sessions,property,match,balance}/**", "!$test"]
          list-mode: lax
          allow: [net/netip] # addresses as plain values
          deny:
            - {pkg: "net", desc: no I/O and no locks here}
            - {pkg: "os", desc: no I/O and no locks here}
            - {pkg: "sync$", desc: no I/O and no locks here}
        hub:
          files: ["${base-path}/relay/*.go", "${base-path}/relay/internal/**", "!$test"]
          list-mode: lax
          deny: [{pkg: "github.com/bobbin-relay/bobbin", desc: imports point one way; see CONTRIBUTING.md}]
          allow:
            - github.com/bobbin-relay/bobbin/cluster
            - github.com/bobbin-relay/bobbin/relay$ # for what protocols share, in relay/internal
            - github.com/bobbin-relay/bobbin/relay/channel
            - github.com/bobbin-relay/bobbin/relay/internal
            - github.com/bobbin-relay/bobbin/relay/ledger
            - github.com/bobbin-relay/bobbin/relay/reason
        transport:
          files: ["${base-path}/relay/transport/**", "!$test"]
          list-mode: lax
          deny: [{pkg: "github.com/bobbin-relay/bobbin", desc: imports point one way; see CONTRIBUTING.md}]
          allow:
            - github.com/bobbin-relay/bobbin/relay/ledger
            - github.com/bobbin-relay/bobbin/relay/reason
            - github.com/bobbin-relay/bobbin/relay/transport
        lacewing:
          files: ["${base-path}/relay/lacewing/**", "!$test"]
          deny:
            - {pkg: "github.com/bobbin-relay/bobbin/relay/cwdtp", desc: protocols never import each other}
            - {pkg: "github.com/bobbin-relay/bobbin/relay/messenger", desc: protocols never import each other}
            - {pkg: "github.com/bobbin-relay/bobbin/relay/sockety", desc: protocols never import each other}
            - {pkg: "github.com/bobbin-relay/bobbin/relay/telehash", desc: protocols never import each other}
        cwdtp:
          files: ["${base-path}/relay/cwdtp/**", "!$test"]
          deny:
            - {pkg: "github.com/bobbin-relay/bobbin/relay/lacewing", desc: protocols never import each other}
            - {pkg: "github.com/bobbin-relay/bobbin/relay/messenger", desc: protocols never import each other}
            - {pkg: "github.com/bobbin-relay/bobbin/relay/sockety", desc: protocols never import each other}
            - {pkg: "github.com/bobbin-relay/bobbin/relay/telehash", desc: protocols never import each other}
        messenger:
          files: ["${base-path}/relay/messenger/**", "!$test"]
          deny:
            - {pkg: "github.com/bobbin-relay/bobbin/relay/lacewing", desc: protocols never import each other}
            - {pkg: "github.com/bobbin-relay/bobbin/relay/cwdtp", desc: protocols never import each other}
            - {pkg: "github.com/bobbin-relay/bobbin/relay/sockety", desc: protocols never import each other}
            - {pkg: "github.com/bobbin-relay/bobbin/relay/telehash", desc: protocols never import each other}
        sockety:
          files: ["${base-path}/relay/sockety/**", "!$test"]
          deny:
            - {pkg: "github.com/bobbin-relay/bobbin/relay/lacewing", desc: protocols never import each other}
            - {pkg: "github.com/bobbin-relay/bobbin/relay/cwdtp", desc: protocols never import each other}
            - {pkg: "github.com/bobbin-relay/bobbin/relay/messenger", desc: protocols never import each other}
            - {pkg: "github.com/bobbin-relay/bobbin/relay/telehash", desc: protocols never import each other}
        telehash:
          files: ["${base-path}/relay/telehash/**", "!$test"]
          deny:
            - {pkg: "github.com/bobbin-relay/bobbin/relay/lacewing", desc: protocols never import each other}
            - {pkg: "github.com/bobbin-relay/bobbin/relay/cwdtp", desc: protocols never import each other}
            - {pkg: "github.com/bobbin-relay/bobbin/relay/messenger", desc: protocols never import each other}
            - {pkg: "github.com/bobbin-relay/bobbin/relay/sockety", desc: protocols never import each other}
        client:
          files: ["${base-path}/client/**", "!$test"]
          list-mode: lax
          deny: [{pkg: "github.com/bobbin-relay/bobbin", desc: imports point one way; see CONTRIBUTING.md}]
          allow:
            - github.com/bobbin-relay/bobbin/client
            - github.com/bobbin-relay/bobbin/internal/relayaddr
        controllers:
          files: ["${base-path}/controllers/**", "!$test"]
          list-mode: lax
          deny: [{pkg: "github.com/bobbin-relay/bobbin", desc: imports point one way; see CONTRIBUTING.md}]
          allow:
            - github.com/bobbin-relay/bobbin/api
            - github.com/bobbin-relay/bobbin/controllers
            - github.com/bobbin-relay/bobbin/internal/connlimit
            - github.com/bobbin-relay/bobbin/internal/reload
            - github.com/bobbin-relay/bobbin/internal/rulesfeed
            - github.com/bobbin-relay/bobbin/relay/channel
            - github.com/bobbin-relay/bobbin/relay/policy
            - github.com/bobbin-relay/bobbin/relay/telehash/identity
        relay-binary:
          files: ["${base-path}/cmd/bobbin/**", "${base-path}/internal/node/**", "${base-path}/relay/**", "${base-path}/api/**", "!$test"]
          deny:
            - {pkg: "sigs.k8s.io/controller-runtime", desc: the relay does not link the controller manager}
            - {pkg: "github.com/bobbin-relay/bobbin/controllers", desc: the relay does not link the controller manager}
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofumpt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/bobbin-relay/bobbin]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
