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

.PHONY: demo test lint docs bench wheel cross floors sanitize clean

demo: $(VENV)/.installed
	$(BIN)/tate demo --out tate-demo

test: lint
	$(BIN)/pytest -q bench/regression --benchmark-disable
	$(BIN)/pytest -q -n 2

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(KERNELS)
	$(BIN)/mypy

# The manual, in build/site. Its examples are run, and a broken one or a broken link fails.
docs: $(VENV)/.installed-dev
	$(BIN)/sphinx-build -q -E -W --keep-going -d build/doctrees docs build/site

# Time each kernel and the estimator, and save the run. COMPARE=0001 fails on a loss against run 1.
bench: $(VENV)/.installed-dev
	$(BIN)/pytest -q bench/regression --benchmark-autosave --benchmark-columns=min,median,rounds \
		$(if $(COMPARE),--benchmark-compare=$(COMPARE) --benchmark-compare-fail=min:30%)

# An sdist, and from it a wheel that runs on other Linux systems too, both in dist/.
wheel: | $(BIN)/python
	$(INSTALL) auditwheel build patchelf
	rm -rf dist
	$(BIN)/python -m build
	$(BIN)/auditwheel repair --strip --wheel-dir dist dist/*.whl
	rm dist/*-linux_*.whl

cross: $(VENV)/.installed-dev
	$(INSTALL) ziglang
	tools/cross.sh

# The tests, with every required dependency held at the lowest version that pyproject.toml allows.
floors:
	$(PYTHON) -m venv build/floors
	$(PYTHON) tools/requirements.py --floors dev > build/floors.txt
	build/floors/bin/pip install --quiet --no-compile --requirement build/floors.txt .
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

# The dependencies are installed while the kernels compile.
$(VENV)/.installed $(VENV)/.installed-dev: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python tools/requirements.py $(if $(filter %-dev,$@),dev) > $(VENV)/requirements.txt
	$(INSTALL) --requirement $(VENV)/requirements.txt & \
		$(INSTALL) --no-deps --editable .; built=$$?; wait $$! && exit $$built
	touch $@ $(VENV)/.installed
