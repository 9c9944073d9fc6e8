PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(shell find src -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')
BUILD_INPUTS := pyproject.toml setup.py $(KERNELS) $(shell find src -name '*.h')
INSTALL := $(BIN)/python -m pip install --quiet --no-compile
CHECKED := $(CURDIR)/build/checked/lib

# cython-lint starts pycodestyle by name. Bytecode is written on first use, not at install time.
export PATH := $(abspath $(BIN)):$(PATH)
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint floors sanitize clean

demo: $(VENV)/.installed
	$(BIN)/tate demo --out tate-demo

test: lint
	$(BIN)/pytest -q -n 2

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(KERNELS)
	$(BIN)/mypy

# The tests, with every required dependency held at the lowest version that pyproject.toml allows.
floors:
	$(PYTHON) -m venv build/floors
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > build/floors.txt
	build/floors/bin/pip install --quiet --no-compile --constraint build/floors.txt '.[dev]'
	build/floors/bin/pytest -q -n 2

# The kernels' tests on a second build, with bounds checks and AddressSanitizer (Linux, GCC).
# libstdc++ is loaded early so that the sanitizer can follow the oracles' C++ exceptions.
sanitize: $(VENV)/.installed-dev
	FASTSIL_CHECKED=1 $(BIN)/python setup.py --quiet build \
		--build-lib $(CHECKED) --build-temp build/checked/objects
	PYTHONPATH=$(CHECKED) PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so.6)" \
		$(BIN)/pytest -q -n 2 tests/filtrations tests/summaries tests/readers tests/prepare

clean:
	rm -rf $(VENV) build dist tate-demo
	find src -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(BUILD_INPUTS) | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.installed-dev: $(BUILD_INPUTS) | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	touch $@ $(VENV)/.installed
