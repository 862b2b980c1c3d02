PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint clean

demo: $(VENV)/installed
	$(BIN)/cevt demo

# Three workers suit two cores, since the tests of Prefect and Dask spend much of their time waiting.
# The tests start hundreds of processes, and none should have to compile cevt or start threads for BLAS.
test: $(VENV)/installed-for-tests
	$(BIN)/python -m compileall -q cevt flows
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist worksteal

lint: $(VENV)/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	rm -rf $(VENV) cevt-demo build *.egg-info

$(VENV)/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cevt needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	@echo "Installing cevt into $(VENV). This takes a minute or two, once."
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --constraint constraints.txt --editable .
	@touch $@

# An old DuckDB goes into a folder of its own, to show that old clients read the published file.
$(VENV)/installed-for-tests: $(VENV)/installed
	$(INSTALL) --constraint constraints.txt --editable '.[test,lint]'
	$(INSTALL) --upgrade --no-deps --no-warn-conflicts --only-binary :all: --target $(VENV)/duckdb-1.1 'duckdb==1.1.3' \
		|| echo "DuckDB 1.1 has no build for this Python, so its test will be skipped."
	@touch $@
