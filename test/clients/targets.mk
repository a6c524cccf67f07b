CLIENTS ?= go,python,python-async,typescript
WITH_CLIENTS = -clients $(CLIENTS) -python "$(CURDIR)/$(VENV)/bin/python"

.PHONY: test-clients bench-clients

test-clients: $(VENV)/installed $(COMPILED) ## Run the wire cases against each of CLIENTS
	go test -count=1 ./test/clients $(WITH_CLIENTS)

bench-clients: $(VENV)/installed $(COMPILED) ## Time each client's verdicts beside the Go client's
	go test -run '^$$' -bench . -benchtime 200x ./test/clients $(WITH_CLIENTS)
