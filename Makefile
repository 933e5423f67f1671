# make run ARGS="--port 9000" passes options to `quditshadow serve`; make test ARGS=... to pytest.
# make bench ARGS="engine peers" runs some of the benchmarks.

PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint requirements.lock --editable
WARM_UP := @echo "Loading the kernels. The first time, compiling takes about a minute."; \
	$(BIN)/python -c 'from quditshadow_worker.worker import warm_up; warm_up()'

.PHONY: run test lint bench soak lock

run: .venv/has-run
	@exec $(BIN)/quditshadow serve $(ARGS)

test: .venv/has-test
	@sh scripts/get-test-programs.sh
	$(WARM_UP)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-bench
	@sh scripts/get-test-programs.sh
	$(BIN)/python -m benchmarks $(ARGS)

soak: .venv/has-test
	@sh scripts/get-test-programs.sh
	$(WARM_UP)
	$(BIN)/python -m tests.faults.soak $(ARGS)

# Keeps the versions that still fit. ARGS=--upgrade takes the newest.
lock: | $(BIN)/pip
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --extra test --universal --python-version 3.11 --quiet \
		--no-annotate --custom-compile-command "make lock" --output-file requirements.lock $(ARGS)

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later is needed: make PYTHON=/path/to/it"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/has-run: pyproject.toml requirements.lock | $(BIN)/pip
	$(INSTALL) .
	$(WARM_UP)
	@touch $@

.venv/has-%: pyproject.toml requirements.lock | $(BIN)/pip
	$(INSTALL) '.[$*]'
	@touch $@
