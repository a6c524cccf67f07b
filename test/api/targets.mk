APIDIFF_VERSION := v0.0.0-20261121134650-e1094eeca1b5
APIDIFF := .cache/tools/apidiff-$(APIDIFF_VERSION)/apidiff
PUBLIC_PACKAGES := bus bus/policyfile checker projection streams streams/record test/embeddednats

.PHONY: api api-release

# released/ holds the export data of each public package, so no git history is needed.
api: $(APIDIFF) ## Fail if a public Go package would break a program written against the last release
	@set -e; for package in $(PUBLIC_PACKAGES); do \
		breaks=$$($(APIDIFF) -incompatible "test/api/released/$$(echo $$package | tr / .).api" "./$$package"); \
		test -z "$$breaks" || { echo "$$package: $$breaks"; exit 1; }; done

api-release: api ## Make today's API the one that later changes are held to
	@set -e; for package in $(PUBLIC_PACKAGES); do \
		GOFLAGS=-trimpath $(APIDIFF) -w "test/api/released/$$(echo $$package | tr / .).api" "./$$package"; done

$(APIDIFF):
	GOBIN="$(CURDIR)/$(@D)" go install -ldflags=-s golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)
