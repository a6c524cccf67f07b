VENV := .cache/venv
HATCHLING := .cache/hatchling/bin/hatchling
NODE_MODULES := sdk/typescript/node_modules/.package-lock.json
NODE_BIN := sdk/typescript/node_modules/.bin
COMPILED := sdk/typescript/dist/index.js
UV_VERSION := 0.13.8

sources = $$(git ls-files -co --exclude-standard $(1))

.PHONY: sdk-tools sdk-lock lint-sdk lint-python lint-typescript test-sdk test-python test-typescript

sdk-tools: $(VENV)/installed $(HATCHLING) $(NODE_MODULES)

lint-sdk: lint-python lint-typescript ## Lint and type-check all the Python, TypeScript and JavaScript

test-sdk: test-python test-typescript ## Test the Python and TypeScript packages, on the real frameworks

lint-python: $(VENV)/installed
	$(VENV)/bin/ruff format --no-cache --config sdk/ruff.toml --diff sdk examples test/clients
	$(VENV)/bin/ruff check --no-cache --config sdk/ruff.toml $(call sources,'*.py')
	$(VENV)/bin/mypy --strict --cache-dir .cache/mypy sdk/python/src sdk/python/hatch_build.py examples/python examples/langgraph

lint-typescript: $(COMPILED)
	$(NODE_BIN)/eslint --max-warnings 0 --config sdk/typescript/eslint.config.js $(call sources,'*.js' '*.mjs' '*.ts')

test-python: build $(VENV)/installed
	PATH="$(CURDIR)/bin:$$PATH" $(VENV)/bin/pytest -q -p no:cacheprovider -p no:langsmith_plugin sdk/python

test-typescript: build $(COMPILED)
	cd sdk/typescript && rm -rf bin && PATH="$(CURDIR)/bin:$$PATH" node --test --test-reporter=spec test/*.test.js

sdk-lock: $(VENV)/installed ## Choose the newest versions for sdk/python/requirements.txt
	cd sdk/python && ../../$(VENV)/bin/uv pip compile -q --upgrade --no-header --no-annotate --all-extras --group dev pyproject.toml -o requirements.txt

$(VENV)/installed: sdk/python/requirements.txt sdk/python/pyproject.toml
	python3 -m venv --clear $(VENV)
	$(VENV)/bin/pip install -q uv==$(UV_VERSION)
	$(VENV)/bin/uv pip install -q --python $(VENV) -r sdk/python/requirements.txt -e sdk/python
	touch $@

# Apart, so that make packages needs no framework for Python.
$(HATCHLING):
	python3 -m venv --clear .cache/hatchling
	.cache/hatchling/bin/pip install -q -c sdk/python/requirements.txt hatchling

$(NODE_MODULES): sdk/typescript/package-lock.json
	cd sdk/typescript && npm ci --ignore-scripts --no-audit --no-fund

$(COMPILED): $(NODE_MODULES) sdk/typescript/tsconfig.json $(wildcard sdk/typescript/src/*.ts)
	rm -rf $(@D)
	$(NODE_BIN)/tsc --noEmitOnError --project sdk/typescript
