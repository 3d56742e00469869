# Every target sets up what it needs in .venv.
SHELL := bash
.SHELLFLAGS := -o pipefail -c
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
NATIVE := $(shell find extreme_sklearn -name '*.pyx' -o -name '*.pxd' -o -name '*.h' -o -name '*.pxi')
# Shows the progress lines of setup.py, and the whole log only if the build fails.
PROGRESS = 2>&1 | tee $(VENV)/build.log | grep --line-buffered '^ *extreme_sklearn: ' || \
	{ cat $(VENV)/build.log; exit 1; }

.PHONY: demo test test-full test-checked test-floors test-installs lint doc accuracy \
	golden golden-record bench reproduce build wheel clean
.PRECIOUS: $(VENV)/.group-%

demo: build $(VENV)/.group-demo
	$(BIN)/python examples/flood_leaderboard.py

test: build $(VENV)/.group-test
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses=auto --dist=worksteal

test-full: export EXTREME_SKLEARN_FULL = 1
test-full: test

test-checked: $(VENV)/.group-test build
	PATH="$(BIN):$$PATH" .ci/checked

test-floors: $(VENV)/.created
	PYTHON=$(BIN)/python .ci/floors $(TESTS)

test-installs: wheel
	PYTHON=$(BIN)/python .ci/installs

golden: build $(VENV)/.group-test
	OMP_NUM_THREADS=1 $(BIN)/python tests/golden/master.py check

golden-record: build $(VENV)/.group-test
	OMP_NUM_THREADS=1 $(BIN)/python tests/golden/master.py record

lint: build $(VENV)/.group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=.ci $(BIN)/lint-imports

doc: build $(VENV)/.group-doc
	$(BIN)/sphinx-build --quiet --fail-on-warning doc doc/_build

bench: build $(VENV)/.group-bench
	cd asv_bench && $(BIN)/asv machine --yes >/dev/null && \
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 \
	$(BIN)/asv run --python=same --show-stderr

accuracy: build $(VENV)/.group-test
	$(BIN)/python asv_bench/studies/scoreboard.py
	$(BIN)/python asv_bench/studies/accuracy.py
	$(BIN)/python asv_bench/studies/corpus.py
	$(BIN)/python asv_bench/studies/wind_competition.py
	$(BIN)/python asv_bench/studies/robot_arm.py

reproduce: build $(VENV)/.group-test
	set -e; for study in asv_bench/studies/[a-z]*.py; do $(BIN)/python $$study; done

build: $(VENV)/.built

wheel: $(VENV)/.group-wheel
	@rm -rf dist build/wheel
	@echo "Building the sdist, and a wheel from it. That takes a minute or two."
	@$(BIN)/python -m build --outdir build/wheel $(PROGRESS)
	@mkdir dist && mv build/wheel/*.tar.gz dist
	@if [ "$$(uname)" = Linux ]; then \
		PATH="$(BIN):$$PATH" auditwheel repair --wheel-dir dist build/wheel/*.whl; \
	else mv build/wheel/*.whl dist; fi
	@ls dist

clean:
	rm -rf $(VENV) build dist *.egg-info asv_bench/.asv doc/_build doc/gallery doc/generated
	find extreme_sklearn -name '*.so' -delete

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	@touch $@

$(VENV)/.built: $(VENV)/.created pyproject.toml setup.py $(NATIVE)
	@echo "Installing the dependencies, and compiling the kernels. That takes a minute or two, once."
	@$(BIN)/python -m pip install --verbose --editable . $(PROGRESS)
	@touch $@

$(VENV)/.group-%: $(VENV)/.created pyproject.toml
	@echo "Installing the packages of the group '$*'."
	@$(BIN)/python -m pip install --quiet --group $*
	@touch $@
