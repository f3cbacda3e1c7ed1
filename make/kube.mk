CONTROLLER_GEN := go tool -modfile=tools/kube/go.mod controller-gen
# With the test cluster's build flags, so that the two share Go's build cache.
HELM := CGO_ENABLED=0 go run -C test/cluster/tools -trimpath -gcflags=all=-dwarf=false helm.sh/helm/v4/cmd/helm
CRD_FILE := bobbin.dev_relaychannels.yaml

# $(call generate-kube,ROOT) writes all generated Kubernetes files under ROOT.
# Helm and go:embed read only below their own folders, hence the copies.
define generate-kube
	$(CONTROLLER_GEN) object crd paths=./api/v1alpha1 output:object:dir=$(1)/api/v1alpha1 output:crd:dir=$(1)/config/crd
	$(CONTROLLER_GEN) rbac:roleName=bobbin-relay,fileName=relay.yaml paths=./relay/policy output:rbac:dir=$(1)/config/rbac
	$(CONTROLLER_GEN) rbac:roleName=bobbin-operator,fileName=operator.yaml paths=./controllers output:rbac:dir=$(1)/config/rbac
	mkdir -p $(1)/charts/bobbin/files/generated $(1)/relay/policy/internal/manifest
	cp $(1)/config/crd/$(CRD_FILE) $(1)/config/rbac/*.yaml $(1)/charts/bobbin/files/generated/
	cp $(1)/config/crd/$(CRD_FILE) $(1)/relay/policy/internal/manifest/
	mkdir -p bin $(1)/config/default
	$(HELM) template bobbin "$(CURDIR)/charts/bobbin" --namespace bobbin --set crds.install=false --skip-tests > bin/chart.yaml
	{ echo '# Generated from the chart by "make generate".'; \
		sed -e '/managed-by: Helm$$/d' -e '/helm.sh\/chart:/d' -e '/^# Source:/d' -e '/^$$/d' bin/chart.yaml; } > $(1)/config/default/manifests.yaml
endef

.PHONY: generate check-generated

generate: ## Regenerate the CRD, the RBAC roles, the deep copies and the plain manifests
	$(call generate-kube,.)

check-generated: ## Fail if `make generate` would change a file
	rm -rf bin/.generated
	$(call generate-kube,bin/.generated)
	@for file in $$(cd bin/.generated && find . -type f); do \
		diff -u $$file bin/.generated/$$file || { echo "$$file is stale: run make generate" >&2; exit 1; }; \
	done
	rm -rf bin/.generated

.PHONY: bench-operator

bench-operator: ## Time 2,000 RelayChannels to Ready, and one into force, on a real API server
	go test -tags e2e -run '^$$' -bench 'Many' -benchtime 1x -timeout 30m ./test/e2e/operator
	go test -tags e2e -run '^$$' -bench 'NewResource' -benchtime 50x -timeout 30m ./test/e2e/operator
