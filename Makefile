VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
LDFLAGS := -X github.com/racmon/racmon/internal/base/version.version=$(VERSION)
LINT_VERSION := v2.15.0
LINT := .cache/tools/golangci-lint-$(LINT_VERSION)/golangci-lint

MODULES := . test/bench test/browser
FUZZTIME ?= 2m

.PHONY: build demo test lint fuzz clean help

build: ## Build bin/racmon and bin/racctl
	go build -ldflags '$(LDFLAGS)' -o bin/ ./cmd/...

demo: build ## Play the scheduling workflow through a real monitor
	@PATH="$(CURDIR)/bin:$$PATH" examples/demo.sh

test: ## Run the tests that need only Go
	go test -race ./...

lint: $(LINT) ## Format, vet and lint the Go code
	@unformatted=$$(gofmt -l $$(git ls-files -co --exclude-standard '*.go')); test -z "$$unformatted" || { echo "gofmt would change: $$unformatted"; exit 1; }
	go build ./...
	set -e; for module in $(MODULES); do (cd $$module && go vet -tags mcp,browser,outside ./... && "$(CURDIR)/$(LINT)" run ./...); done

$(LINT):
	GOBIN="$(CURDIR)/$(@D)" go install -ldflags=-s github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

fuzz: ## Run each fuzz target for FUZZTIME
	@set -e; git grep -o '^func Fuzz[A-Za-z]*' -- '*_test.go' | sed 's|/[^/]*:func | |' | while read -r package target; do \
		echo "$$package $$target"; go test "./$$package" -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 1s </dev/null; done

help: ## List these targets
	@grep -h '^[a-z-]*:.*## ' $(MAKEFILE_LIST) | sed 's/:.*## /\t/' | expand -t 18

clean: ## Remove what make has built
	rm -rf bin dist .cache sdk/typescript/bin sdk/typescript/dist

# Each suite keeps its targets beside its code.
include sdk/targets.mk $(wildcard test/*/targets.mk)
