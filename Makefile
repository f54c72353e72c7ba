PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV := .venv
LOCK := requirements-dev.lock
# Small jobs are mostly planning on one thread, so two test processes keep two cores busy.
PYTEST := $(VENV)/bin/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)
# Another Spark on the machine must not stand in for the one that holds Delta's jars.
unexport SPARK_HOME PYSPARK_PYTHON PYSPARK_DRIVER_PYTHON

.PHONY: setup demo test test-slow test-all matrix cluster-up cluster-down cluster-check lint lock java

setup: $(VENV)/.ready | java

java:
	@"$${JAVA_HOME:+$$JAVA_HOME/bin/}java" -version >/dev/null 2>&1 || \
		{ echo "Java was not found: Spark needs Java 17 or 21 on the PATH or in JAVA_HOME." >&2; exit 1; }

$(VENV)/.installed: pyproject.toml $(LOCK) | java
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --requirement $(LOCK)
	$(VENV)/bin/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

$(VENV)/.ready: $(VENV)/.installed $(wildcard upm_spark/local/*.*)
	$(VENV)/bin/upm-spark setup
	touch $@

demo: setup
	$(VENV)/bin/spark-submit jobs/match.py --input upm_spark/sample/offers.csv --output out/demo

test: setup
	$(PYTEST) -m "not slow"

test-slow: setup
	$(PYTEST) -m "slow and not long"

test-all: setup
	$(PYTEST)

matrix:
	$(MAKE) test-all
	$(MAKE) test-all VENV=.venv-oldest LOCK=requirements-oldest.lock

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

COMPILE := $(VENV)/bin/uv pip compile --quiet pyproject.toml --extra local --extra dev --python-version 3.11 \
	--no-header --no-annotate

lock: $(VENV)/.installed
	$(COMPILE) --output-file requirements-dev.lock
	$(COMPILE) --output-file requirements-oldest.lock --constraints tests/oldest.txt
