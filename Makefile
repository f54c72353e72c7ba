PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV := .venv
LOCK := requirements-dev.lock
# pip knows the user's mirror and certificates. INSTALLER=uv is several times as fast.
INSTALLER := pip
INSTALL_pip = $(VENV)/bin/pip install --quiet
INSTALL_uv = $(VENV)/bin/uv pip install --quiet --python $(VENV)/bin/python
# Small jobs are mostly planning on one thread, so two test processes keep two cores busy.
PYTEST := $(VENV)/bin/pytest --numprocesses 2
# A file's tests share fixtures, and so a process. Only whole jobs are worth handing to an idle one.
BY_FILE := --dist loadfile --no-loadscope-reorder
BALANCED := --dist worksteal
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)
# Another Spark on the machine must not stand in for the one that holds Delta's jars.
unexport SPARK_HOME PYSPARK_PYTHON PYSPARK_DRIVER_PYTHON

.PHONY: setup demo test test-slow test-all matrix cluster-up cluster-down cluster-check lint lock java

setup: $(VENV)/.installed | java
	@$(VENV)/bin/python -m compileall -q upm_spark
	@$(VENV)/bin/upm-spark setup

java:
	@"$${JAVA_HOME:+$$JAVA_HOME/bin/}java" -version >/dev/null 2>&1 || \
		{ echo "Java was not found. Install Java 17, and set JAVA_HOME to its folder." >&2; exit 1; }

$(VENV)/.installed: pyproject.toml $(LOCK) | java
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(INSTALL_pip) --constraint $(LOCK) uv
	UV_COMPILE_BYTECODE=1 $(INSTALL_$(INSTALLER)) --requirement $(LOCK)
	$(INSTALL_$(INSTALLER)) --no-deps --no-build-isolation --editable .
	touch $@

demo: setup
	$(VENV)/bin/spark-submit jobs/match.py --input upm_spark/sample/offers.csv --output out/demo

test: setup
	$(PYTEST) $(BY_FILE) -m "not slow"

test-slow: setup
	$(PYTEST) $(BALANCED) -m "slow and not long"

test-all: setup
	$(PYTEST) $(BALANCED)

# Each stack has its Python here, and its pins in tests/stacks. The newest has those of the lock.
STACKS := spark-3.5 spark-4.0 spark-4.1 newest
PYTHON_spark-3.5 := 3.11
PYTHON_spark-4.0 := 3.12
PYTHON_spark-4.1 := 3.12
PYTHON_newest := 3.13

matrix:
	$(MAKE) --keep-going --jobs 1 $(STACKS:%=matrix-%)

matrix-%: $(VENV)/.installed
	$(VENV)/bin/uv venv --quiet --clear --seed --no-python-downloads --python $(PYTHON_$*) .venv-$*
	$(VENV)/bin/uv pip install --quiet --python .venv-$* --editable ".[dev]" \
		--requirement $(or $(wildcard tests/stacks/$*.txt),$(LOCK))
	.venv-$*/bin/upm-spark setup
	PATH="$(CURDIR)/.venv-$*/bin:$$PATH" pytest --numprocesses 2 $(BALANCED) $(TESTS)

cluster-up: setup
	$(VENV)/bin/python -m benchmarks.standalone start

cluster-down: setup
	$(VENV)/bin/python -m benchmarks.standalone stop

cluster-check: setup
	$(VENV)/bin/python -m benchmarks.cluster $(INPUT)

lint: $(VENV)/.installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache --no-logo

lock: $(VENV)/.installed
	$(VENV)/bin/uv pip compile --quiet pyproject.toml --extra local --extra dev --python-version 3.11 \
		--no-header --no-annotate --output-file $(LOCK)
