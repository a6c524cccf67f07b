.PHONY: mcp mcp-bench mcp-limits conformance

test/mcp/%/.package-lock.json:
	@cd $(@D)/.. && npm ci --no-audit --no-fund --loglevel=error $(NPM_FLAGS)

MCP_PACKAGES := test/mcp/node_modules/.package-lock.json
CONFORMANCE_PACKAGES := test/mcp/conformance/node_modules/.package-lock.json
$(MCP_PACKAGES): NPM_FLAGS := --ignore-scripts
$(MCP_PACKAGES): test/mcp/package-lock.json
$(CONFORMANCE_PACKAGES): test/mcp/conformance/package-lock.json

mcp: $(MCP_PACKAGES) ## Test the guard with the reference MCP servers and clients; needs Node 20
	go test -count=1 -tags mcp ./test/mcp

mcp-bench: $(MCP_PACKAGES) ## Time a small read through the guard, and directly
	@go test -tags mcp -run '^$$' -bench SmallRead -benchtime 30x ./test/mcp

mcp-limits: ## Show the guard's time and memory at each of its limits, and at a tenth; needs Linux
	@go test -run '^$$' -bench Limit -benchtime 1x ./test/mcp

conformance: $(CONFORMANCE_PACKAGES) ## Compare the MCP conformance suite's checks, direct and through the guard
	go test -count=1 -v -tags mcp -run Conformance ./test/mcp -conformance
