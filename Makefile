# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal
TESTS ?= tests
KERNELS := setup.py $(shell find cython_ext -type f)

.PHONY: demo test test-slow lint bench sanitize wheel clean

demo: .venv/built .venv/has-examples
	$(BIN)/python examples/currency_risk.py

# BLAS's idle threads would spin on the cores that the test processes need.
test test-slow sanitize: export OPENBLAS_NUM_THREADS = 1

test: .venv/built .venv/has-test
	$(PYTEST) -m "not slow"

# The second run repeats the kernels' tests on the baseline build, where it is not the default.
# The slow comparisons with mpmath carry over, since test_builds.py holds the builds together.
test-slow: .venv/built .venv/has-test
	$(PYTEST) -m slow
	FASTCOPULA_KERNELS=baseline $(PYTEST) \
		tests/kernels tests/empirical tests/portfolio tests/copulas/test_contract.py \
		tests/copulas/test_structures.py -k "not samples"

lint: .venv/built .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(filter %.pyx %.pxd %.pxi,$(KERNELS))
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/built .venv/has-bench
	$(BIN)/pytest -q benchmarks -W ignore --benchmark-quiet

# Bounds checks, AddressSanitizer and UBSan, in a build of its own. Needs GCC on Linux.
SANITIZERS := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
sanitize: .venv/has-build .venv/has-test
	FASTCOPULA_BOUNDS_CHECKS=1 CFLAGS="$(SANITIZERS)" LDFLAGS="$(SANITIZERS)" \
		$(BIN)/python setup.py -q build --build-lib build/checked/lib --build-temp build/checked/temp
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc PYTHONPATH="$(CURDIR)/build/checked/lib" \
		$(PYTEST) -m "not resources" $(TESTS)

# The sdist, a wheel from it, and that wheel after auditwheel, tried outside the checkout.
wheel: .venv/has-wheel
	PATH="$(CURDIR)/$(BIN):$$PATH" tools/check_wheel.sh

clean:
	rm -rf .venv build dist wheelhouse src/*.egg-info src/fastcopula/_kernels/*/*.so

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python tools/requirements.py $* > $@.txt
	$(BIN)/pip install -q -r $@.txt
	mv $@.txt $@

# The kernels are built in place, so that only what changed is compiled again.
.venv/built: $(KERNELS) .venv/has-build
	$(BIN)/python setup.py -q build_ext --inplace
	echo "$(CURDIR)/src" > "$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')/fastcopula.pth"
	touch $@

.PRECIOUS: .venv/has-%
