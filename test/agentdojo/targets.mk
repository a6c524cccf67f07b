.PHONY: agentdojo

agentdojo: ## Replay AgentDojo's runs through a real monitor: RUNS=DIR [SUITE=NAME] [ARGS=-help]
	@go run ./test/agentdojo -suite "$(SUITE)" $(ARGS) "$(RUNS)"
