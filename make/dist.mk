# VERSION is dev or a semantic version. It also tags the image and numbers the chart.
VERSION ?= dev
# IMAGE replaces the name bobbin:VERSION.
IMAGE ?=
ARCH ?= $(shell go env GOARCH)
DIST := go run -C tools/dist . -root "$(CURDIR)" -version $(VERSION) -image "$(IMAGE)" -arch $(ARCH)

.PHONY: image chart godot-addon dist test-dist

image: ## Write dist/bobbin-image.tar, without Docker
	$(DIST) image

chart: ## Write the packaged Helm chart to dist/
	$(DIST) chart

godot-addon: ## Write the Godot addon's zip to dist/
	$(DIST) godot

dist: ## Write archives for all platforms, the Godot addon, the image, the chart and their checksums to dist/
	$(DIST) archives godot image chart checksums

test: test-dist
test-dist:
	$(GO_TEST) -C tools/dist $(TEST_FLAGS) ./...
