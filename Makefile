# Everything runs in .venv, which the first target that needs it sets up. docs/development.md describes the targets.

PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
CORE := $(shell find fdkit -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
# The tests run in parallel, so each keeps to one thread unless it asks for more.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile

export PATH := $(BIN):$(PATH)

.PHONY: demo build test lint lab bench sweep test-checked test-portable clean
.PRECIOUS: .venv/extra-%

demo: build
	$(BIN)/python examples/demo.py

build: .venv/built

test: build .venv/extra-test
	$(PYTEST)

lint: build .venv/extra-test .venv/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint fdkit plugins tests
	$(BIN)/lint-imports
	$(BIN)/mypy

lab: build .venv/extra-lab
	$(BIN)/fdkit lab

bench: build .venv/extra-test .venv/extra-bench
	$(BIN)/python benchmarks/report.py

sweep: build
	$(BIN)/python benchmarks/sweep.py

# These two build a copy of the tree in another way, and test that.
test-checked: build .venv/extra-test
	$(call build_copy,FDKIT_BUILD_CHECKED=1)
	$(call test_copy,LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc) --ignore tests/notebook

test-portable: build .venv/extra-test
	$(call build_copy,FDKIT_BUILD_PORTABLE=1)
	$(call test_copy,) --ignore tests/notebook

build_copy = rm -rf build/$@ && mkdir -p build/$@ && git ls-files -z | xargs -0 tar -cf - | tar -xf - -C build/$@ \
	&& cd build/$@ && $(1) $(BIN)/python setup.py --quiet build_ext --inplace
test_copy = cd build/$@ && PYTHONPATH=$$PWD:$$PWD/plugins $(1) $(PYTEST)

clean:
	rm -rf .venv build dist *.egg-info
	find fdkit -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml setup.py | $(BIN)/python
	@echo "Setting up .venv and compiling the core. This takes a few minutes."
	$(PIP) "setuptools>=77" "Cython>=3.1" "numpy>=2.0"
	$(PIP) --no-build-isolation --editable .
	touch $@ .venv/built

.venv/built: $(CORE) | .venv/installed
	$(if $(shell [ -e $@ ] && find $(CORE) -newer $@),$(BIN)/python setup.py --quiet build_ext --inplace)
	@touch $@

# An extra's packages, installed by name so that the core is not compiled again.
.venv/extra-%: .venv/installed
	$(BIN)/python -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
		print(*project["optional-dependencies"]["$*"], sep="\n")' > $@.txt
	$(PIP) --requirement $@.txt
	touch $@
