# Every target sets up its own environment. Only Python 3.11+ and make are needed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: validate test lint bench bench-smoke compare closure mutants seeds

validate: $(VENV)/.runtime  ## the main job; the report goes to o3val-report/
	$(BIN)/o3val validate

test: $(VENV)/.development
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.development  ## asv on the last commit; the pages go to .asv/html/
	test -f ~/.asv-machine.json || $(BIN)/asv machine --yes
	$(BIN)/asv run --show-stderr 'HEAD^!'
	$(BIN)/asv publish

bench-smoke: $(VENV)/.development  ## every benchmark once, on the working tree
	test -f ~/.asv-machine.json || $(BIN)/asv machine --yes
	$(BIN)/asv run --python=same --quick --show-stderr

compare: $(VENV)/.development  ## the table of docs/performance.md; needs a C compiler
	$(BIN)/python -m pip install -q -e '.[lsdensities]'
	$(BIN)/python -m benchmarks.compare

closure: $(VENV)/.development  ## the closure tables of docs/errors.md and docs/paper.md
	$(BIN)/python -m benchmarks.closure

mutants: $(VENV)/.development  ## plant physics errors, and see each one caught
	$(BIN)/python -m tests.mutants

seeds: $(VENV)/.development  ## the statistical tests on twenty other seeds
	for seed in $$(seq 20); do $(BIN)/pytest tests/physics -m seeded -n 2 -q --seed $$seed | grep -E '^FAILED|^E  .*pull| passed| failed'; done

$(VENV)/.runtime: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.development: $(VENV)/.runtime
	$(BIN)/python -m pip install -q -e '.[dev,dask,pyerrors]'
	touch $@
