.PHONY: test-readers

.cache/readers/installed: test/readers/requirements.txt
	python3 -m venv $(@D) && $(@D)/bin/pip install -q --disable-pip-version-check -r $< && touch $@

test-readers: .cache/readers/installed ## Compare what we allow with what Go, Node and Python read; ARGS="-seed 2 -values 50000"
	go test -count=1 -v -tags mcp ./test/readers $(ARGS)
