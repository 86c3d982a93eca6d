# Each target sets up what it needs, in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(wildcard dgl/*/*.pyx dgl/*/*.pxd)

.PHONY: demo test lint clean

demo: $(VENV)/built
	@mkdir -p build
	$(BIN)/dgl convert examples/helsinki/streets.csv build/helsinki.dgl \
		--cost length --nodes examples/helsinki/nodes.csv
	$(BIN)/dgl route build/helsinki.dgl 3401767829 3721859905 --by name
	@echo "Metres, by street. Map data (c) OpenStreetMap contributors, ODbL."

test: $(VENV)/with-test
	$(BIN)/python -m pytest

lint: $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(KERNELS)
	$(BIN)/mypy --strict

clean:
	rm -rf $(VENV) build dist *.egg-info dgl/*/*.c dgl/*/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/built: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/with-%: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $(VENV)/built $@
