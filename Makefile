PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
export PATH := $(PATH):$(CURDIR)/.venv/seaweedfs/bin

.PHONY: demo install test test-compiled check generate constraints chaos fuzz bench

demo: .venv/installed  ## Run a simulated market
	@exec $(BIN)/cedola demo $(ARGS)

install: .venv/installed  ## Put the `cedola` command in .venv/bin

test: .venv/installed-dev  ## Run the tests
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

test-compiled: .venv/compiled  ## Run the rules' tests on the compiled build
	CEDOLA_COMPILE=1 PYTHONPATH=$(abspath $<) $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder -o pythonpath='$< .' \
		tests/market tests/rfq tests/cancellations \
		tests/compatibility/test_released_data.py::test_its_folder_opens_verifies_and_trades_on $(ARGS)

check: .venv/installed-dev  ## Lint the code and the contract
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/buf lint
	$(BIN)/buf format --diff --exit-code
	$(BIN)/lint-imports
	$(BIN)/python scripts/generate.py --check

bench: .venv/installed-dev  ## Run every benchmark, on an otherwise idle machine
	$(BIN)/python -m benchmarks.against e5145fb
	$(BIN)/python -m benchmarks.rules
	$(BIN)/python -m benchmarks.growth
	$(BIN)/python -m benchmarks.feed
	$(BIN)/python -m benchmarks.fix
	$(BIN)/python -m benchmarks.dashboard
	$(BIN)/python -m benchmarks.console
	$(BIN)/python -m benchmarks.curve_move
	$(BIN)/python -m benchmarks.busy_day
	$(BIN)/python -m benchmarks.archive_search
	$(BIN)/python -m benchmarks.archive_growth

chaos: .venv/installed-dev  ## Trade through 230 faults, then audit
	$(BIN)/python -m tests.chaos $(ARGS)

fuzz: .venv/installed-dev  ## Fuzz each of our parsers for 30 seconds
	$(PIP) install --quiet -c constraints.txt -e '.[fuzz]'
	$(BIN)/python -m tests.fuzz $(ARGS)

generate: .venv/installed-dev  ## Rebuild cedola/v1 from protos/
	$(BIN)/python scripts/generate.py

constraints: .venv/installed-dev  ## Pin the versions now in .venv
	{ head -n 1 constraints.txt; $(PIP) freeze --exclude-editable; } > constraints.new
	mv constraints.new constraints.txt

.venv/compiled: .venv/installed-dev scripts/compile_hook.py $(shell find cedola cli services -name '*.py')
	rm -rf $@
	CEDOLA_COMPILE=1 $(PIP) install --quiet --no-deps --no-build-isolation --target $@ .

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Cedola needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) install --quiet -c constraints.txt -e .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) install --quiet -c constraints.txt -e '.[dev]'
	@touch $@ .venv/installed
