# Every target sets up its own environment. Only Python 3.11+ and make are needed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST_PYTHON ?= python3.11
NEWEST_PYTHON ?= python3.14
BASE ?= main
MACHINE := test -f ~/.asv-machine.json || $(BIN)/asv machine --yes

# pip compiles nothing here, so Python must keep what it compiles, or each new process does it all again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: validate test accept lint bench bench-smoke bench-check bench-history test-oldest test-newest compare leaderboard closure studies mutants seeds fuzz

validate: $(VENV)/.runtime  ## the main job; the report goes to o3val-report/
	$(BIN)/o3val validate

test: $(VENV)/.development
	$(BIN)/pytest

accept: $(VENV)/.development  ## store the results that a deliberate change has moved
	$(BIN)/pytest tests/regression --accept

test-oldest:  ## every dependency at its lower bound, on the oldest Python
	$(OLDEST_PYTHON) -m venv --clear $(VENV)-oldest
	$(VENV)-oldest/bin/python -m tests.support.lower_bounds > $(VENV)-oldest/bounds.txt
	$(VENV)-oldest/bin/python -m pip install -q -c $(VENV)-oldest/bounds.txt -e '.[test,dask,pyerrors]'
	$(VENV)-oldest/bin/pytest -q -n 2 $(TESTS)

test-newest:  ## the latest of everything, on the newest Python
	$(NEWEST_PYTHON) -m venv --clear $(VENV)-newest
	$(VENV)-newest/bin/python -m pip install -q -e '.[dev,dask,pyerrors]'
	$(VENV)-newest/bin/ruff check .
	$(VENV)-newest/bin/mypy
	$(VENV)-newest/bin/pytest -q -n 2 $(TESTS)

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.development  ## asv on the last commit; the pages go to .asv/html/
	$(MACHINE)
	$(BIN)/asv run --show-stderr 'HEAD^!'
	$(BIN)/asv publish

bench-smoke: $(VENV)/.development  ## every workload once and untimed, and through asv one of each kind
	$(BIN)/pytest -q benchmarks --benchmark-disable
	$(MACHINE)
	$(BIN)/asv run --python=same --quick --show-stderr --bench 'cluster_update$$|rho4_by_quadrature|peakmem.*step$$'

bench-check: $(VENV)/.runtime  ## fails if a cluster update of the working tree is over 5% slower than at BASE
	$(BIN)/python -m benchmarks.gate '$(BASE)'

bench-history: $(VENV)/.development  ## asv on every release and the last commit, and the picture of docs/performance.md
	$(MACHINE)
	$(BIN)/asv run --show-stderr HASHFILE:benchmarks/releases.txt
	$(BIN)/asv publish
	$(BIN)/python -m studies.history

compare: $(VENV)/.development  ## the table of docs/performance.md; needs a C compiler
	$(BIN)/python -m pip install -q -e '.[lsdensities]'
	$(BIN)/python -m benchmarks.compare

leaderboard: $(VENV)/.development  ## rewrites the tables of docs/scoring.md
	$(BIN)/python -m pip install -q -e '.[peers]'
	$(BIN)/python -m pip install -q --no-build-isolation ana_cont==1.1.2
	$(BIN)/python -m studies.leaderboard

closure: $(VENV)/.development  ## the closure tables of docs/hlt.md, docs/methods.md and docs/paper.md
	$(BIN)/python -m studies.closure
	$(BIN)/python -m studies.families
	$(BIN)/python -m studies.wild

studies: $(VENV)/.development  ## the tests that are too slow for CI
	$(BIN)/pytest -m long

mutants: $(VENV)/.development  ## plant errors, and see each one caught
	$(BIN)/python -m studies.mutants

seeds: $(VENV)/.development  ## the statistical tests on twenty other seeds
	for seed in $$(seq 20); do $(BIN)/pytest -m "seeded and not long" -q --seed $$seed | grep -E '^FAILED|^E  .*pull| passed| failed'; done

fuzz: $(VENV)/.development  ## the readers on a hundred thousand damaged files
	$(BIN)/python -m studies.fuzz 100000 1

$(VENV)/.runtime: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q --no-compile -e .
	touch $@

$(VENV)/.development: $(VENV)/.runtime
	$(BIN)/python -m pip install -q --no-compile -e '.[dev,dask,pyerrors]'
	touch $@
