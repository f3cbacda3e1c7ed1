.PHONY: bench pgo

bench: ## Measure Bobbin beside NATS and under faults, and draw docs/internals/performance.svg (Linux)
	go run ./cmd/bobbin-bench compare --chart docs/internals/performance.svg
	go run ./cmd/bobbin-bench failover
	go run ./cmd/bobbin-bench channels

PGO_CASES := ^(match|big-room|flood)(-3-nodes|-wss|-blasts|-resumable)?$$

# Go builds the relay with this profile for as long as the file is there.
pgo: ## Record cmd/bobbin/default.pgo for profile-guided optimisation (Linux, about 3 minutes)
	rm -rf bin/profiles && mkdir -p bin/profiles
	go build -pgo=off -tags profile -o bin/bobbin-profile ./cmd/bobbin
	PROFILE_DIR="$(CURDIR)/bin/profiles" go run ./cmd/bobbin-bench compare --bobbin bin/bobbin-profile --only '$(PGO_CASES)' --rounds 1
	go tool pprof -proto -output cmd/bobbin/default.pgo bin/profiles/*.pprof
