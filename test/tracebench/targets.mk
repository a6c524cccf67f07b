.PHONY: tracebench

tracebench: ## Play the TraceBench reconstruction through a real monitor
	@go run ./test/tracebench/score
