PYTHON ?= python3
VENV ?= .venv
LOWEST_VENV ?= .venv-lowest
BIN := $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --constraint constraints.txt --editable
TEST_OPTIONS ?= --numprocesses 2 --dist loadfile
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
BENCHMARKS ?= powerflow decisions own_solvers safeguard_cost time_limit no_harm near_optimum without_foresight risk_kept environment models reading sun spread microgrid large_grids many_devices envelopes_hold thousand_plants against_release balanced_speed anm6_easy opendss_series opendss_day break_even imports battery_year refitting connection.agreement connection.speed reinforcement study_properties studies_in_pandapower decide_stream campaign

# Modules are compiled when first imported. Were that not kept, every worker would start two seconds later.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-lowest test-install docs pictures lint bench agreement cases models slurm-test constraints

# Compare no control, today's practice, the dissertation's policy and hedged on the 33-bus system.
run: $(VENV)/.run
	$(BIN)/anmctl bench tour

test: $(VENV)/.dev
	$(ONE_THREAD) $(BIN)/pytest -q $(TEST_OPTIONS)

# The same tests, with each dependency at its lower bound. That version of numba keeps its compiled code apart.
test-lowest: $(LOWEST_VENV)/.lowest
	$(ONE_THREAD) NUMBA_CACHE_DIR="$(abspath $(LOWEST_VENV))/numba-cache" $(LOWEST_VENV)/bin/pytest -q $(TEST_OPTIONS)

# The tutorials outside the checkout, installed from a wheel and from a git URL.
test-install: $(VENV)/.dev
	$(BIN)/python -m scripts.try_installs

docs: $(VENV)/.dev
	$(BIN)/python -m scripts.build_docs
	$(BIN)/mkdocs build --strict

pictures: $(VENV)/.dev
	$(BIN)/python -m scripts.draw_pictures

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Speed and memory targets; run them on an idle machine. To choose: make bench BENCHMARKS="powerflow decisions"
bench: $(VENV)/.bench
	@status=0; for name in $(BENCHMARKS); do \
		echo "== $$name"; $(BIN)/python -m benchmarks.$$name || status=1; \
	done; exit $$status

# The two engines on congested states; it takes about 15 minutes.
agreement: $(VENV)/.dev
	$(BIN)/python -m benchmarks.agreement

# Rewrite the built-in cases, and refit their process models.
cases: $(VENV)/.dev
	$(BIN)/python scripts/build_cases.py
	$(BIN)/python scripts/build_street.py

models: $(VENV)/.dev
	$(BIN)/python scripts/fit_builtin_models.py
	$(BIN)/python scripts/build_made_up_models.py

# Start a one-node Slurm on loopback, and run a campaign on it.
slurm-test: $(VENV)/.dev
	PATH="$(abspath $(BIN)):$$PATH" bash scripts/slurm-test.sh

# Pin what is installed now.
constraints: $(VENV)/.bench
	$(BIN)/python -m pip list --format freeze --exclude anmctl --exclude pip --exclude setuptools > constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	@touch $@

$(LOWEST_VENV)/.lowest: pyproject.toml scripts/lowest_versions.py
	$(PYTHON) -m venv $(LOWEST_VENV)
	$(LOWEST_VENV)/bin/python scripts/lowest_versions.py > $(LOWEST_VENV)/constraints.txt
	$(LOWEST_VENV)/bin/python -m pip install --quiet --disable-pip-version-check \
		--constraint $(LOWEST_VENV)/constraints.txt --editable ".[dev]"
	@touch $@
