PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin

.PHONY: study paper test lint pytest nbval check-install bench lab notebooks setup

study: setup
	$(BIN)/tailsense study --profile quick

paper: setup
	$(BIN)/tailsense study --profile paper

test: lint pytest nbval

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pytest: setup
	$(BIN)/pytest

# It has its own cache of kernels, so that make -j2 can run it beside pytest.
nbval: setup
	NUMBA_CACHE_DIR=$(CURDIR)/.venv/numba $(BIN)/pytest -p no:cacheprovider \
		--nbval --nbval-current-env --nbval-sanitize-with notebooks/nbval.cfg notebooks

check-install: setup
	.ci/check-install

# Rewrites the tables of docs/benchmarks.md. ONLY="simulation peers" runs just those.
bench: setup
	$(BIN)/python -m pip install --quiet --constraint requirements.lock chama
	$(BIN)/python benchmarks/publish.py $(ONLY)

lab: setup
	$(BIN)/jupyter lab notebooks

# Renews the outputs that the notebooks are committed with.
notebooks: setup
	$(BIN)/jupyter nbconvert --execute --inplace --ExecutePreprocessor.record_timing=False notebooks/*.ipynb

setup: .venv/installed .venv/kernels

.venv/installed: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info[:2] == (3, 11) or sys.exit("The lock is for Python 3.11: run make PYTHON=/path/to/python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	@touch $@

# numba's cache does not notice a change to a kernel that is called from another file.
.venv/kernels: .venv/installed $(shell grep -rl --include='*.py' '^@.*kernel' lib)
	@find lib -name '*.nb[ic]' -delete && rm -rf .venv/numba
	@touch $@
