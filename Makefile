PYTHON ?= python3
VENV ?= .venv
# Tests of an extra skip without it. `make test EXTRAS=all` runs them all.
EXTRAS ?= test

BIN = $(VENV)/bin
comma = ,
installed = $(VENV)/.installed-$(subst $(comma),-,$(1))

.PHONY: run test quick lint

# With ARGS, it is `gasom search` with those flags alone.
run: $(call installed,base)
	$(BIN)/python -m gasom.search $(or $(ARGS),--model ridge)

test: $(call installed,$(EXTRAS))
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

# Without the tests that start processes or fit real models.
quick: ARGS += -m "not slow"
quick: test

lint: $(call installed,lint)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"gasom needs Python 3.11 or later. Name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(call installed,base): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$(subst -,$(comma),$*)]"
	@touch $@
