PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-long lint clean

demo: $(VENV)/.installed
	$(BIN)/bayesseis example oklahoma demo
	$(BIN)/bayesseis run demo/survey.toml --out demo/out

# The tests start many interpreters, each of which would otherwise compile the package and its kernels again.
test: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q bayesseis
	$(BIN)/python -c 'from bayesseis.inversion.solve import compile_kernels; compile_kernels()'
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder -m 'not long'

test-long: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -m long

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf .venv demo build dist .*_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "bayesseis needs Python 3.11 or newer, and '$(PYTHON)' is older or missing."; \
		echo "Name another one, as in: make $(MAKECMDGOALS) PYTHON=python3.12"; exit 1; } >&2
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable '.[dev,mpi]'
	@touch $@ $(VENV)/.installed
