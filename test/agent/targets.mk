.PHONY: agent

AGENT_PACKAGES := test/agent/node_modules/.package-lock.json
$(AGENT_PACKAGES): test/agent/package-lock.json
	@cd test/agent && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error

agent: $(AGENT_PACKAGES) ## Run Codex behind racctl protect, with a scripted model; needs Linux and npm
	go test -count=1 -v -tags mcp ./test/agent
