# Each target sets up what it needs in .venv, with the versions in constraints.txt.
PYTHON ?= python3
VENV ?= .venv
CONSTRAINTS ?= constraints.txt
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal
TESTS ?= tests
KERNELS := setup.py $(shell find cython_ext -type f)

# Packages are installed without bytecode, so Python must be free to cache what it compiles.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-newest test-oldest lint bench sanitize wheel constraints clean

demo: $(VENV)/built $(VENV)/has-examples
	@echo "Running examples/currency_risk.py" >&2
	@$(BIN)/python examples/currency_risk.py

# BLAS's idle threads would spin on the cores that the test processes need.
test test-slow sanitize: export OPENBLAS_NUM_THREADS = 1

test: $(VENV)/built $(VENV)/has-test
	$(PYTEST) -m "not slow"

# The second run repeats the kernels' tests on the baseline build, where it is not the default.
# The slow comparisons with mpmath carry over, since test_builds.py holds the builds together.
test-slow: $(VENV)/built-all $(VENV)/has-test
	$(PYTEST) -m slow
	FASTCOPULA_KERNELS=baseline $(PYTEST) \
		tests/kernels tests/empirical tests/margins tests/portfolio \
		tests/copulas/core/test_contract.py tests/copulas/elliptical/test_structures.py -k "not samples"

# The quick tests with the newest release of every package, and with the oldest supported ones.
test-newest:
	rm -rf .venv-newest
	$(MAKE) test VENV=.venv-newest CONSTRAINTS=

test-oldest:
	$(MAKE) test VENV=.venv-oldest CONSTRAINTS=constraints-oldest.txt

lint: $(VENV)/built $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(filter %.pyx %.pxd %.pxi,$(KERNELS))
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python tools/check_docstrings.py

bench: $(VENV)/built $(VENV)/has-bench
	$(BIN)/pytest -q benchmarks -W ignore --benchmark-quiet --write-docs

# Bounds checks, AddressSanitizer and UBSan, in a build of its own. Needs GCC on Linux.
SANITIZERS := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
sanitize: $(VENV)/has-build $(VENV)/has-test
	FASTCOPULA_BUILD=native FASTCOPULA_BOUNDS_CHECKS=1 CFLAGS="$(SANITIZERS)" LDFLAGS="$(SANITIZERS)" \
		$(BIN)/python setup.py -q build --build-lib build/checked/lib --build-temp build/checked/temp
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc PYTHONPATH="$(CURDIR)/build/checked/lib" \
		$(PYTEST) -m "not resources" $(TESTS)

# The sdist, a wheel from it, and that wheel after auditwheel, tried outside the checkout.
wheel: $(VENV)/has-wheel
	PATH="$(CURDIR)/$(BIN):$$PATH" tools/check_wheel.sh

# Pins the versions anew. Run it with the oldest supported Python, whose pins suit the later ones.
constraints:
	$(PYTHON) tools/requirements.py --pin > constraints.new
	mv constraints.new constraints.txt
	$(PYTHON) tools/requirements.py --pin-oldest > constraints.new
	mv constraints.new constraints-oldest.txt

clean:
	rm -rf .venv .venv-* build dist wheelhouse src/*.egg-info src/fastcopula/_kernels/*/*.so

$(VENV)/pyvenv.cfg:
	@echo "Creating $(VENV)" >&2
	@$(PYTHON) -m venv $(VENV)

# Python compiles the modules that are used, which is far quicker than pip compiling them all.
$(VENV)/has-%: pyproject.toml $(CONSTRAINTS) | $(VENV)/pyvenv.cfg
	@echo "Installing the $* packages into $(VENV)" >&2
	@$(BIN)/python tools/requirements.py $* > $@.txt
	@$(BIN)/pip install -q --no-compile -r $@.txt $(addprefix -c ,$(CONSTRAINTS))
	@mv $@.txt $@

# This machine's kernels are built in place, and only what changed is compiled again. Those of the
# other instruction sets may then be out of date, so they are removed until built-all is asked for.
$(VENV)/built: $(KERNELS) $(VENV)/has-build
	@rm -f .venv*/built-all src/fastcopula/_kernels/*/*$$($(BIN)/python -c '$(PRINT_SUFFIX)')
	@FASTCOPULA_BUILD=native $(BIN)/python setup.py -q build_ext --inplace
	@echo "$(CURDIR)/src" > "$$($(BIN)/python -c '$(PRINT_SITE)')/fastcopula.pth"
	@touch $@

$(VENV)/built-all: $(VENV)/built
	@$(BIN)/python setup.py -q build_ext --inplace
	@touch $@

PRINT_SITE := import site; print(site.getsitepackages()[0])
PRINT_SUFFIX := import sysconfig; print(sysconfig.get_config_var("EXT_SUFFIX"))

.PRECIOUS: $(VENV)/has-%
