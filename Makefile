PYTHON ?= python3
BIN := .venv/bin
LAYERS := orchestration assets report quality sources warehouse models
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test lint wheel-test bench bench-runs bench-scale docs constraints clean

demo: .venv/installed .venv/kernels
	$(BIN)/hazardline demo

test: .venv/installed-dev .venv/kernels
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

lint: .venv/installed-dev build/tree
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --package hazardline
	PYTHONPATH=build/tree $(BIN)/lint-imports

wheel-test: .venv/installed-dev
	bash .ci/wheel-test

bench: .venv/installed-dev .venv/kernels
	$(BIN)/python -m benchmarks.side_by_side

bench-runs: .venv/installed-dev .venv/kernels
	$(BIN)/python -m benchmarks.end_to_end $(DATA)

bench-scale: .venv/installed-dev .venv/kernels
	$(BIN)/python -m benchmarks.scale

# The two pages that are generated from the declarations.
docs: .venv/installed
	$(BIN)/python -m hazardline.orchestration.manual docs

constraints:
	$(PYTHON) -m venv --clear build/resolve
	build/resolve/bin/python -m pip install --quiet --editable '.[dev]'
	build/resolve/bin/python -m pip freeze --exclude-editable > constraints.txt

clean:
	rm -rf .venv build *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hazardline needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	@touch $@ .venv/installed

# Numba's cache misses a change in a kernel that is called from another file.
.venv/kernels: $(shell find models -name '*.py') | $(BIN)/python
	@find models -name '*.nb[ci]' -delete
	@touch $@

# mypy and import-linter need the layers inside one ordinary package.
build/tree:
	mkdir -p $@/hazardline
	touch $@/hazardline/__init__.py
	for layer in $(LAYERS); do ln -s ../../../$$layer $@/hazardline/$$layer; done
