PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST_EXTRAS ?= anndata,dask,notebook,spss
IN_PARALLEL := --numprocesses=auto --maxprocesses=4 --dist=loadfile

.PHONY: demo test test-all test-oldest lint docs outputs

demo: $(VENV)/.core
	$(BIN)/overstory demo

test: $(VENV)/.dev
	$(BIN)/pytest $(IN_PARALLEL) -m "not slow"
	@if command -v node >/dev/null || [ -n "$$CI" ]; then node --test --test-reporter=dot tests/javascript/*.test.js; \
	else echo "Node is not installed, so the explorer's JavaScript was not tested."; fi

test-all: test
	$(BIN)/pytest $(IN_PARALLEL) -m slow

lint: $(VENV)/.dev node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	node_modules/.bin/biome check --error-on-warnings
	node_modules/.bin/tsc

docs: $(VENV)/.dev
	rm -rf docs/generated
	$(BIN)/sphinx-build --quiet --fail-on-warning docs docs/_build
	@echo "Open docs/_build/index.html"

outputs: $(VENV)/.dev
	$(BIN)/python -m docs.running

test-oldest: .venv-oldest/.ready
	CI= .venv-oldest/bin/pytest $(IN_PARALLEL) --ignore=tests/explorer

.venv-oldest/.ready: pyproject.toml
	$(PYTHON) -m venv --clear .venv-oldest
	sed -n '/^dependencies/,/^docs/s/[^"]*"\([a-z-]*\).*>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml > .venv-oldest/pins.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/pins.txt --editable ".[$(OLDEST_EXTRAS)]" \
		hypothesis lightgbm openpyxl polars pypdf pytest pytest-xdist \
		"xgboost-cpu; sys_platform == 'linux'" "xgboost; sys_platform != 'linux'"
	touch $@

node_modules: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev,anndata,dask,docs,notebook,spss,text,torch]"
	touch $@ $(VENV)/.core
