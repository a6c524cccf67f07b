PREFIX ?= $(HOME)/.local
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64

.PHONY: install uninstall dist packages test-packaging test-examples test-git-install

install: ## Install racmon and racctl in PREFIX/bin (default ~/.local/bin)
	mkdir -p "$(DESTDIR)$(PREFIX)/bin"
	CGO_ENABLED=0 go build -trimpath -ldflags '$(LDFLAGS)' -o "$(DESTDIR)$(PREFIX)/bin/" ./cmd/racmon ./cmd/racctl
	@case ":$$PATH:" in *":$(PREFIX)/bin:"*) ;; *) echo "Add $(PREFIX)/bin to PATH." ;; esac

uninstall: ## Remove what make install put in PREFIX/bin
	rm -f "$(DESTDIR)$(PREFIX)/bin/racmon" "$(DESTDIR)$(PREFIX)/bin/racctl"

dist: ## Build static archives and their checksums in dist/, for each of PLATFORMS
	rm -f dist/racmon_* dist/SHA256SUMS
	go run ./test/packaging/dist -version '$(VERSION)' -out dist $(PLATFORMS)

packages: $(HATCHLING) $(COMPILED) ## Build the Python wheel and the npm package in dist/, for each of PLATFORMS (needs Python and Node)
	rm -f dist/racmon-*
	go run ./test/packaging/dist -version '$(VERSION)' -out dist -python '$(CURDIR)/$(dir $(HATCHLING))python' $(PLATFORMS)

test-packaging: ## Install the last commit outside the checkout, both ways, and use it
	test/packaging/install.sh

test-examples: build $(VENV)/installed $(HATCHLING) $(COMPILED) ## Run the examples, the quick starts from the built packages
	PATH="$(CURDIR)/bin:$$PATH" PYTHON="$(CURDIR)/$(VENV)/bin/python" test/packaging/examples.sh

test-git-install: ## Install both packages of the last commit from git URLs, and run the quick starts
	test/packaging/git.sh
