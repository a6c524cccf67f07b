.PHONY: bench

bench: ## Measure against peers and the bus's floor; ARGS="-only latency" picks sections
	@cd test/bench && go run . $(ARGS)
