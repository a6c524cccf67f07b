
bench-scale: ## Measure time and memory at 2 million records, and a restore onto three replicas (Linux)
	@cd test/bench && go run . -only scale,restore $(ARGS)
