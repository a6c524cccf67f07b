LAST_RELEASE ?= 6a7b177

.PHONY: samples test-upgrade

samples: ## Write the frozen samples of the formats that no release has stored yet
	go test ./test/e2e -count 1 -run TestFormatVersion2StillOpens -write-samples

test-upgrade: ## Upgrade from the programs of the commit LAST_RELEASE, and see that they then fail closed
	rm -rf .cache/last && mkdir -p .cache/last && git archive $(LAST_RELEASE) | tar -x -C .cache/last
	cd .cache/last && go build -o bin/ ./cmd/...
	RAC_LAST_RELEASE="$(CURDIR)/.cache/last/bin" go test ./test/e2e ./test/mcp -count 1 -run OfTheLastRelease
