# Each target sets up what it needs, in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(wildcard dgl/*.pyx dgl/*.pxd dgl/*/*.pyx dgl/*/*.pxd dgl/*/*/*.pyx dgl/*/*/*.pxd)
KERNEL_TESTS := tests/routing tests/algorithms tests/network tests/spatial tests/flat/test_arrays.py \
	tests/flat/file/test_damage.py tests/formats/tables/test_text.py tests/test_fuzz_findings.py \
	tests/test_traversers.py \
	-k 'not (mapped or unflattened or edited or real_roads or million or every_cut)'

# The core of each package, without the long proofs. TESTS=tests/network runs those instead.
TESTS ?= dgl tests/test_layout.py tests/test_released.py tests/test_reading.py tests/test_places.py \
	tests/tree tests/routing/test_paths.py tests/algorithms tests/network tests/results \
	tests/cli/test_commands.py -k 'not (million or tsplib or steinlib or ctrl_c or bay or mapped or unflattened or osmnx)'

.PHONY: demo test quick sanitize lint clean

demo: $(VENV)/built
	@mkdir -p build
	$(BIN)/dgl convert examples/helsinki/streets.csv build/helsinki.dgl \
		--cost length --nodes examples/helsinki/nodes.csv
	$(BIN)/dgl route build/helsinki.dgl 3401767829 3721859905 --by name
	@echo "Metres, by street. Map data (c) OpenStreetMap contributors, ODbL."

test: $(VENV)/developing
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

quick: $(VENV)/developing
	DGL_EXAMPLES=$${DGL_EXAMPLES:-10} $(BIN)/python -m pytest --quiet --exitfirst -n auto --maxprocesses 4 --dist worksteal $(TESTS)

sanitize: $(VENV)/developing
	DGL_STRIDE=$${DGL_STRIDE:-3} $(BIN)/python tools/sanitized -m pytest -n auto --maxprocesses 4 --dist worksteal $(KERNEL_TESTS)

lint: $(VENV)/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(KERNELS)
	$(BIN)/mypy --strict

clean:
	rm -rf $(VENV) build dist *.egg-info dgl/*.c dgl/*.so dgl/*/*.c dgl/*/*.so dgl/*/*/*.c dgl/*/*/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/built: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	@touch $@

$(VENV)/developing: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test,lint]"
	@touch $(VENV)/built $@
