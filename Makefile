# Needs only make and Python 3.11 or later. Everything is installed into .venv.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin

.PHONY: demo test test-bounds lint clean

demo: .venv/with-mpich
	rm -rf build/demo
	mkdir -p build/demo
	cd build/demo && export PATH="$(BIN):$$PATH" && unset TRIPIPE_STORE && set -ex && \
		tripipe generate rmat --scale 16 -o demo.txt && \
		tripipe ingest demo.txt && \
		tripipe partition --ranks 4 && \
		mpirun -n 4 tripipe count --mode surrogate

test: .venv/with-test
	"$(BIN)/tripipe" compile
	"$(BIN)/pytest" -n auto --maxprocesses 4

# The kernels' and the parsers' tests again, with every index and pointer checked.
test-bounds: export NUMBA_BOUNDSCHECK = 1
test-bounds: .venv/with-test
	"$(BIN)/tripipe" compile
	"$(BIN)/pytest" -n auto --maxprocesses 4 -k "not other_processors" \
		tests/count tests/ingest tests/parallel/test_mpi.py tests/partition tests/series tests/store

lint: .venv/with-lint .venv/with-test
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

clean:
	rm -rf .venv build dist

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml .venv/pyvenv.cfg
	"$(BIN)/python" -m pip install --quiet --editable ".[$*]"
	touch $@
