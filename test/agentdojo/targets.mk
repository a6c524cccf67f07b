.PHONY: agentdojo

GOALS ?= $(wildcard $(or $(RAC_OUTSIDE_DATA),../shared/data)/agentdojo/goals.json)

agentdojo: ## Replay AgentDojo's runs through a real monitor: RUNS=DIR [GOALS=FILE] [SUITE=NAME] [ARGS=-help]
	@go run ./test/agentdojo -suite "$(SUITE)" -goals "$(GOALS)" $(ARGS) "$(RUNS)"
