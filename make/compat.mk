.PHONY: compat

compat: tools/js/node_modules/.package-lock.json ## Check that what worked with the last release still does (needs git history and Node)
	$(GO_TEST) -count 1 -parallel 4 -timeout 30m -tags compat ./test/compat
