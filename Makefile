PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALLER ?= $(BIN)/python -m pip --disable-pip-version-check
INSTALL = $(INSTALLER) install --quiet
WORKERS ?= 2
# Each file stays on one worker, so that its fixtures are built once. The files keep their order, because xdist would
# leave those with a few long tests until last. BLAS needs no threads of its own.
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses $(WORKERS) --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-slow test-all compiled lint docs reference pictures clean

demo: $(VENV)/installed
	$(BIN)/cevt demo

test: compiled
	$(PYTEST) -m "not slow"

test-slow: compiled
	$(PYTEST) -m slow

test-all: compiled
	$(PYTEST)

# The tests start many processes. None of them should have to compile the source or the models again.
compiled: $(VENV)/installed-for-tests
	$(BIN)/python -m compileall -q cevt flows
	$(BIN)/python -m tests.support.compile_models

lint: $(VENV)/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The site goes into site/. A broken link fails the build.
docs: $(VENV)/installed-for-docs
	$(BIN)/mkdocs build --strict

reference: $(VENV)/installed
	$(BIN)/python -m manual

pictures: $(VENV)/installed-for-docs
	$(BIN)/python -m manual.pictures

clean:
	rm -rf $(VENV) cevt-demo build site *.egg-info

$(VENV)/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cevt needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	@echo "Installing cevt into $(VENV). This takes a minute or two, once."
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --constraint constraints.txt --editable .
	@touch $@

# An old DuckDB goes into a folder of its own, to show that old clients read the published file.
$(VENV)/installed-for-tests: $(VENV)/installed
	$(INSTALL) --constraint constraints.txt --editable '.[test,lint]'
	$(INSTALL) --upgrade --no-deps --only-binary :all: --target $(VENV)/duckdb-1.1 'duckdb==1.1.3' \
		|| echo "DuckDB 1.1 has no build for this Python, so its test will be skipped."
	@touch $@

$(VENV)/installed-for-docs: $(VENV)/installed
	$(INSTALL) --constraint constraints.txt --editable '.[docs]'
	@touch $@
