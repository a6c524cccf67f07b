.PHONY: faults faults-short faults-mutants

faults: ## Break a real cluster under load, and check that nothing is lost or forked
	@go run ./test/faults $(ARGS)

faults-short: ## The same, with each kind of fault once
	@go run ./test/faults -faults 9 -calls 4000

faults-mutants: ## Show that the harness catches a monitor without its two safeguards
	@go run ./test/faults -mutant no-cas -only pause-monitor -faults 3 -calls 0
	@go run ./test/faults -mutant early-allow -only pause-monitor,kill-ledger-leader -faults 4 -calls 0
