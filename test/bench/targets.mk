.PHONY: bench bench-scale

bench: ## Measure against peers and the bus's floor; ARGS="-only latency" picks sections
	@cd test/bench && go run . $(ARGS)

bench-scale: ## Measure time and memory at 2 million records, and a restore onto three replicas (Linux)
	@cd test/bench && go run . -only scale,restore $(ARGS)
