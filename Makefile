# Everything here needs only Go and make, except `e2e`, which needs root, and `compat` and
# the JavaScript targets, which need Node.
# Tools are pinned in the modules under tools/ and built on first use.

GOLANGCI_LINT := go tool -modfile=tools/lint/go.mod golangci-lint

# This is `go test`, but it also prints skipped tests. With NO_SKIPS=1 they are failures.
GO_TEST := go run ./tools/gotest

# RACE=1 turns the race detector on, which needs a C compiler.
# Many tests mostly wait, so more of them than cores run at once.
TEST_FLAGS := -parallel 8 $(if $(RACE),-race)

.PHONY: build test e2e soak fuzz lint proto docs help

build: ## Build the programs into bin/
	go build -o bin/ ./cmd/...

test: ## Run every test that needs no root, browser or cluster
	$(GO_TEST) $(TEST_FLAGS) ./...

e2e: ## Run the tests that need root: namespaces, browsers, real clients and Kubernetes
	test/e2e/install
	$(GO_TEST) -p 1 -count 1 -timeout 45m -tags e2e ./test/e2e/...

SOAK ?= 20m
soak: ## Run three nodes under faults and abuse for $(SOAK), and one under a memory cap (Linux)
	go test -v -count 1 -timeout 0 -tags soak ./test/mixed -for $(SOAK)

FUZZ ?= 5m
fuzz: ## Run each fuzz target for $(FUZZ)
	git grep -oE '^func Fuzz\w+' -- '*_test.go' | sed 's/:func / /' | while read -r file target; do \
		go test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZ) "./$$(dirname $$file)" || exit 1; \
	done

lint: ## Vet and lint all Go code, tests included
	go run ./tools/plaincheck .
	go vet -tags e2e,soak,compat,profile ./...
	$(GOLANGCI_LINT) run
	cd tools/dist && $$(cd ../.. && go tool -n -modfile=tools/lint/go.mod golangci-lint) run --config ../../.golangci.yml

proto: ## Regenerate the protobuf and gRPC code
	go tool -modfile=tools/proto/go.mod buf generate

docs: ## Regenerate the flag reference
	go test ./cmd/bobbin -run FlagReference -update

help: ## List the targets
	@grep -hE '^[a-z0-9-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | expand -t 18

include $(wildcard make/*.mk)
