PREFIX ?= $(HOME)/.local
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64

.PHONY: install uninstall dist test-packaging test-examples

install: ## Install racmon and racctl in PREFIX/bin (default ~/.local/bin)
	mkdir -p "$(DESTDIR)$(PREFIX)/bin"
	CGO_ENABLED=0 go build -trimpath -ldflags '$(LDFLAGS)' -o "$(DESTDIR)$(PREFIX)/bin/" ./cmd/racmon ./cmd/racctl
	@case ":$$PATH:" in *":$(PREFIX)/bin:"*) ;; *) echo "Add $(PREFIX)/bin to PATH." ;; esac

uninstall: ## Remove what make install put in PREFIX/bin
	rm -f "$(DESTDIR)$(PREFIX)/bin/racmon" "$(DESTDIR)$(PREFIX)/bin/racctl"

dist: ## Build static archives and their checksums in dist/, for each of PLATFORMS
	rm -rf dist
	go run ./test/packaging/dist -version '$(VERSION)' -out dist $(PLATFORMS)

test-packaging: ## Install the last commit outside the checkout, both ways, and use it
	test/packaging/install.sh

test-examples: build ## Run the Node controller and the Go orchestrator (needs Node 20)
	PATH="$(CURDIR)/bin:$$PATH" test/packaging/examples.sh
