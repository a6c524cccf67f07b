.PHONY: bench-limits

bench-limits: ## Show one call's time and memory at each limit of a policy, and at a tenth of it
	@go test -run '^$$' -bench Limit -benchtime 3x ./test/limits
