# These need Node 20 or later and npm, and cover all JavaScript in the repository.

JS_TOOLS := tools/js/node_modules/.package-lock.json
JS_EXAMPLE := examples/backend-node/node_modules/.package-lock.json
JS_BIN := tools/js/node_modules/.bin
JS_TYPES = $(JS_BIN)/tsc -p tools/js/tsconfig.types.json --outDir
JS_TESTS = $(shell find . -name node_modules -prune -o \( -name '*.test.js' -o -name '*.test.mjs' \) -print)

.PHONY: lint-js fmt-js test-js

$(JS_TOOLS): tools/js/package-lock.json
	npm ci --prefix tools/js --ignore-scripts --no-audit --no-fund

$(JS_EXAMPLE): examples/backend-node/package-lock.json
	npm ci --prefix examples/backend-node --ignore-scripts --no-audit --no-fund

lint-js: $(JS_TOOLS) $(JS_EXAMPLE) ## Lint and type-check all JavaScript, and check that the client's declarations are current
	$(JS_BIN)/biome check --error-on-warnings
	$(JS_BIN)/tsc -p tools/js/tsconfig.json
	$(JS_BIN)/tsc -p examples/backend-node/tsconfig.json
	rm -rf bin/js-types && $(JS_TYPES) bin/js-types
	diff -ru client/js/types bin/js-types || { echo 'client/js/types is stale: run make fmt-js' >&2; exit 1; }

fmt-js: $(JS_TOOLS) ## Format all JavaScript and CSS, and regenerate the client's declarations
	$(JS_BIN)/biome check --write --linter-enabled=false
	rm -rf client/js/types && $(JS_TYPES) client/js/types

test-js: $(JS_TOOLS) $(JS_EXAMPLE) ## Run all JavaScript tests, the client's against real nodes
	go build -o bin/ ./cmd/bobbin
ifdef NO_SKIPS
	node --experimental-websocket --test --test-reporter=tap --test-reporter-destination=stdout \
		--test-reporter=tap --test-reporter-destination=bin/js-tests.tap $(JS_TESTS)
	@if grep -E '^ *(not )?ok .* # (SKIP|TODO)' bin/js-tests.tap; then echo 'NO_SKIPS is set, and these tests were skipped' >&2; exit 1; fi
else
	node --experimental-websocket --test $(JS_TESTS)
endif
