# Needs only Python 3.11 or later. `make VENV=PATH ...` keeps the environment elsewhere.
PYTHON ?= python3
VENV ?= .venv
CORES ?= all
BIN := $(VENV)/bin

# Dakota has no wheel for some platforms, so the one test that needs it is left to .ci/run.
TEST_EXTRAS ?= dev,slurm,cluster

.PHONY: run test lint schema clean

run: $(VENV)/.installed
	@PATH="$$(cd "$(BIN)" && pwd):$$PATH" "$(BIN)/epibound" run config/toy.yaml --cores $(CORES)

test: $(VENV)/.installed-for-tests
	PATH="$$(cd "$(BIN)" && pwd):$$PATH" "$(BIN)/python" -m pytest -n 3 --dist worksteal $(TESTS)

lint: $(VENV)/.installed-for-tests
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"
	"$(BIN)/snakemake" --lint

schema: $(VENV)/.installed
	"$(BIN)/epibound" schema > workflow/schemas/study.schema.json

# The store, evaluations/, stays: it holds the model runs.
clean:
	rm -rf .snakemake results/*

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv "$(VENV)"

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	@echo "Installing Epibound in $(VENV); this takes a minute or two."
	@"$(BIN)/pip" install --quiet --disable-pip-version-check --editable .
	@touch "$@"

$(VENV)/.installed-for-tests: pyproject.toml | $(BIN)/pip
	"$(BIN)/pip" install $(PIP_FLAGS) --quiet --disable-pip-version-check --editable ".[$(TEST_EXTRAS)]"
	@touch "$@" "$(VENV)/.installed"
