name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
env:
  NO_SKIPS: 1
jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with: {go-version: 1.26.x, check-latest: true, cache-dependency-path: "**/go.sum"}
      - uses: actions/setup-node@v5
        with: {node-version: 20}
      - run: make lint test RACE=1
      - run: make check-generated lint-js test-js
      - run: make dist
  compat:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
        with: {fetch-depth: 0} # the release is built from history
      - uses: actions/setup-go@v6
        with: {go-version: 1.26.x, check-latest: true, cache-dependency-path: "**/go.sum"}
      - uses: actions/setup-node@v5
        with: {node-version: 20}
      - run: make compat
  e2e:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with: {go-version: 1.26.x, check-latest: true, cache-dependency-path: "**/go.sum"}
      # The bundled test cluster needs cgroup v1, which these runners lack.
      # Helm and metrics-server have the versions of test/cluster/tools/go.mod.
      - uses: azure/setup-helm@v4
        with: {version: v4.3.2}
      - uses: helm/kind-action@v1
        with: {cluster_name: kind}
      - run: kubectl apply -f https://github.com/kubernetes-sigs/metrics-server/releases/download/v0.8.1/components.yaml
      - run: >-
          kubectl -n kube-system patch deployment metrics-server --type json
          -p '[{"op":"add","path":"/spec/template/spec/containers/0/args/-","value":"--kubelet-insecure-tls"}]'
      - run: make image chart && kind load image-archive dist/bobbin-image.tar
      - run: sudo -E env "PATH=$PATH" "KUBECONFIG=$HOME/.kube/config" E2E_USE_KUBECONFIG=1 make e2e
