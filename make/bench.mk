.PHONY: bench

bench: ## Measure Bobbin beside NATS and under faults, and draw docs/performance.svg (Linux, about 21 minutes)
	go run ./cmd/bobbin-bench compare --chart docs/performance.svg
	go run ./cmd/bobbin-bench failover
