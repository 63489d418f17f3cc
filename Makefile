PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OTP_VERSION := 2.9.0
OTP_JAR := .cache/otp-shaded-$(OTP_VERSION).jar

.PHONY: setup demo test lint test-otp test-package test-slow bench reproduce settings-page

setup: $(VENV)/installed

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

demo: setup
	$(BIN)/gtfs-sync optimize sample_feeds/riverton.zip --night \
		--demand sample_feeds/riverton-night.csv

test: setup
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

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
