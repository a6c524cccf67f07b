.PHONY: servers servers-packages

SERVERS_NODE := test/servers/node_modules/.package-lock.json
SERVERS_PYTHON := .cache/servers/installed

$(SERVERS_NODE): test/servers/package-lock.json
	@cd test/servers && npm ci --ignore-scripts --no-audit --no-fund --no-update-notifier --loglevel=error

$(SERVERS_PYTHON): test/servers/requirements.txt
	@python3 -m venv --clear $(@D)
	@$(@D)/bin/pip install --quiet --disable-pip-version-check --no-compile --no-deps -r $<
	@touch $@

servers-packages: $(SERVERS_NODE) $(SERVERS_PYTHON)

servers: servers-packages ## Test the built-in manifests with their real servers; needs Node 20, Python 3.11, git and Chromium
	go test -count=1 -tags mcp ./test/servers
