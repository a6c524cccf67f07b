VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
LDFLAGS := -X github.com/racmon/racmon/internal/version.version=$(VERSION)
LINT_VERSION := v2.15.0
LINT := .cache/tools/golangci-lint-$(LINT_VERSION)/golangci-lint

.PHONY: build demo test lint clean

build: ## Build bin/racmon and bin/racctl
	go build -ldflags '$(LDFLAGS)' -o bin/ ./cmd/...

demo: build ## Play the scheduling workflow through a real monitor
	@PATH="$(CURDIR)/bin:$$PATH" examples/demo.sh

test: ## Run the tests that need only Go
	go test -race ./...

lint: $(LINT) ## Format, vet and lint all code
	@unformatted=$$(gofmt -l $$(git ls-files -co --exclude-standard '*.go')); test -z "$$unformatted" || { echo "gofmt would change: $$unformatted"; exit 1; }
	go build ./...
	go vet ./...
	$(LINT) run ./...

$(LINT):
	GOBIN="$(CURDIR)/$(@D)" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

clean: ## Remove what make has built
	rm -rf bin dist .cache

# Each suite keeps its targets beside its code.
include $(wildcard test/*/targets.mk)
