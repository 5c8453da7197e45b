PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Extra arguments for the target's command, as in `make run ARGS="--port 8000"`.
ARGS ?=

.PHONY: run test test-slow test-lowest lint bench clean

run: $(VENV)/.has-app
	$(BIN)/stnr serve $(ARGS)

test: $(VENV)/.has-test
	$(BIN)/pytest -n auto --maxprocesses 4 $(ARGS)

test-slow: $(VENV)/.has-test
	$(BIN)/pytest -n auto --maxprocesses 4 -m "slow or browser" $(ARGS)

# The everyday tests and the quick browser ones, at the lowest versions that pyproject.toml allows.
test-lowest:
	mkdir -p .venv-lowest
	grep -oE '"[A-Za-z][^" ]*>=[0-9.]+' pyproject.toml | sed -E 's/"//; s/\[.*\]//; s/>=/==/' > .venv-lowest/pins.txt
	$(MAKE) test VENV=.venv-lowest PINS="--constraint .venv-lowest/pins.txt" ARGS="-m 'not slow' $(ARGS)"

lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.losses
	$(BIN)/python -m benchmarks.paths
	$(BIN)/python -m benchmarks.scaling

clean:
	rm -rf $(VENV)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "stnr needs Python 3.11 or later; name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-app: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --editable ".[rdata]"
	@touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install $(PINS) --editable ".[$*]"
	@touch $@
