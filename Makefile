PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
READY := $(VENV)/.ready
UV := uv==0.13.15
OLD_CLIENTS := 1.0.0 1.5.6
CLIENTS := $(OLD_CLIENTS:%=$(VENV)/old-clients/%)
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile

.PHONY: install demo dictionary test test-long test-lowest lint lock

install: $(READY)

$(READY): pyproject.toml requirements.lock
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "blocksynth needs Python 3.11+: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet $(UV)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.lock -e .
	touch $@

demo: $(READY)
	$(BIN)/blocksynth demo

dictionary: $(READY)
	$(BIN)/python -m blocksynth.report.dictionary > docs/dictionary.md

# Where a client has no wheel for this Python, its test says so.
$(VENV)/old-clients/%: | $(READY)
	-$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --only-binary :all: --target $@ duckdb==$*

test: $(READY) $(CLIENTS)
	$(PYTEST) -m "not long"

# The kernels' tests run once more with bounds checking, since Numba otherwise lets a wrong index pass.
test-long: $(READY)
	$(PYTEST) -m long
	NUMBA_BOUNDSCHECK=1 $(PYTEST) -m "not long" tests/sampler

# The demo, from an ordinary installation outside the checkout, at the lowest versions that pyproject.toml allows.
test-lowest: $(READY)
	folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && \
	git ls-files -z | tar -c --null -T - | (mkdir "$$folder/source" && tar -x -C "$$folder/source") && \
	cd "$$folder" && $(BIN)/uv venv --quiet --python $(BIN)/python venv && \
	$(BIN)/uv pip install --quiet --python venv/bin/python --compile-bytecode --resolution lowest-direct \
		-r source/pyproject.toml ./source && \
	env -u PREFECT_API_URL -u PREFECT_HOME -u PYTHONPATH -u NUMBA_CACHE_DIR \
		BLOCKSYNTH_HOME="$$folder/home" venv/bin/blocksynth demo

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --package blocksynth
	$(BIN)/lint-imports --no-cache
	$(BIN)/sqlfluff lint --processes 2 sql

lock: $(READY)
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--extra dask --group dev pyproject.toml -o requirements.lock
