# Every target sets up what it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
NATIVE := $(shell find extreme_sklearn -name '*.pyx' -o -name '*.pxd' -o -name '*.h' -o -name '*.pxi')

.PHONY: demo test test-full test-checked lint doc accuracy bench reproduce build clean
.PRECIOUS: $(VENV)/.group-%

demo: build
	$(BIN)/python examples/flood_leaderboard.py

test: build $(VENV)/.group-test
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses=auto --dist=worksteal

test-full: export EXTREME_SKLEARN_FULL = 1
test-full: test

test-checked: $(VENV)/.group-test build
	PATH="$(BIN):$$PATH" .ci/checked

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
	$(BIN)/python asv_bench/studies/accuracy.py

reproduce: build $(VENV)/.group-test
	set -e; for study in asv_bench/studies/[a-z]*.py; do $(BIN)/python $$study; done

build: $(VENV)/.built

clean:
	rm -rf $(VENV) build dist *.egg-info asv_bench/.asv doc/_build doc/gallery doc/generated
	find extreme_sklearn -name '*.so' -delete

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	@touch $@

$(VENV)/.built: $(VENV)/.created pyproject.toml setup.py $(NATIVE)
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.group-%: $(VENV)/.created pyproject.toml
	$(BIN)/python -m pip install --quiet --group $*
	@touch $@
