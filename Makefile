PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable
OTP_VERSION := 2.9.0
OTP_JAR := .cache/otp-shaded-$(OTP_VERSION).jar

PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

# Libraries are installed without bytecode, and each start would take seconds to make it anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup docs demo test lint test-real test-otp test-package test-slow bench reproduce settings-page

setup: $(VENV)/installed

# The demo waits for the program's own libraries only.
$(VENV)/runtime: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	touch $@

$(VENV)/installed: pyproject.toml | $(VENV)/runtime
	$(INSTALL) '.[dev]'
	touch $@

demo: $(VENV)/runtime
	$(BIN)/gtfs-sync optimize sample_feeds/riverton.zip --night --report report.html

test: setup
	$(PYTEST)

test-real: setup
	$(PYTEST) -m 'real and not (otp or package or slow)'

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: setup
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env \
		--doctree-dir .cache/docs/doctrees docs site

$(OTP_JAR):
	mvn --batch-mode --quiet dependency:copy -DoutputDirectory=.cache \
		-Dartifact=org.opentripplanner:otp-shaded:$(OTP_VERSION)

test-otp: setup $(OTP_JAR)
	GTFS_SYNC_OTP_JAR=$(abspath $(OTP_JAR)) $(BIN)/pytest -m otp

test-package: setup
	$(BIN)/pytest -m package

test-slow: setup
	$(BIN)/pytest -m slow

bench: setup
	$(BIN)/python -m benchmarks

reproduce: setup
	$(BIN)/python -m benchmarks.reproduce

settings-page: setup
	$(BIN)/python -m gtfs_sync.importers.config.reference docs/settings.md
