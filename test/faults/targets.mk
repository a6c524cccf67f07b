.PHONY: faults faults-short faults-long faults-mutants

faults: ## Break a real cluster under load, and check that nothing is lost or forked
	@go run ./test/faults $(ARGS)

faults-short: ## The same, with the quicker kinds of fault once
	@go run ./test/faults -faults 10 -embedded 0 -calls 4000 \
		-only kill-monitor,pause-monitor,drain-monitor,cut-connections,lose-verdicts,lose-acks,restart-everything,kill-ledger-leader,mute-leader,archive
	@go run ./test/faults -faults 0 -embedded 2 -calls 0

faults-long: ## The same, with 200 faults
	@go run ./test/faults -faults 200 -embedded 28 -limit 2h $(ARGS)

faults-mutants: ## Show that the harness catches a monitor that lacks a safeguard
	@go run ./test/faults -embedded 0 -calls 0 -mutant no-cas -only pause-monitor -faults 3
	@go run ./test/faults -embedded 0 -calls 0 -mutant early-allow -only pause-monitor,kill-ledger-leader -faults 4
	@go run ./test/faults -embedded 0 -calls 4000 -mutant unstored-revocation -only cut-connections -faults 1
	@go run ./test/faults -embedded 0 -calls 0 -mutant wrong-tree -only cut-connections -faults 1
	@go run ./test/faults -embedded 0 -calls 0 -mutant silent-session -only cut-connections -faults 1
