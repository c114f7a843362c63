PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin

.PHONY: run test bench lint types suites

# make run ARGS="--port 3307"
run: $(VENV)/.has-server
	$(BIN)/nextkey serve $(ARGS)

# make test ARGS="-k deadlock"
test: $(VENV)/.has-test
	$(BIN)/pytest -n 2 -rs $(ARGS)

# make suites ARGS="django lookup queries"
suites: $(VENV)/.has-server
	$(BIN)/python -m suites $(ARGS)

# make bench ARGS="point_select --rounds 5"
bench: $(VENV)/.has-test
	$(BIN)/python -m bench $(ARGS)

lint: $(VENV)/.has-lint .typecheck
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	cd .typecheck && $(BIN)/lint-imports ../pyproject.toml

types: $(VENV)/.has-lint .typecheck
	cd .typecheck && $(BIN)/mypy --config-file ../pyproject.toml -p nextkey
	$(BIN)/mypy -p suites -p bench

# The three source folders under the names they are installed by, for tools that read files instead of importing.
.typecheck:
	mkdir -p $@/nextkey
	ln -s ../../server ../../protocol ../../engine $@/nextkey/

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-server: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@ $(VENV)/.has-server
