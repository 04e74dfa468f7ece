PYTHON ?= python3
PORT ?= 9092
BIN := .venv/bin

.PHONY: install demo test lint broker image-test

install: .venv/installed

.venv/installed: pyproject.toml requirements.txt requirements-dev.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements-dev.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

demo: install
	@exec $(BIN)/growcast demo

test: install
	$(BIN)/pytest --numprocesses 3 --dist loadgroup

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

image-test: install
	nice $(BIN)/pytest tests/deploy/check_image.py

broker: install
	@exec $(BIN)/python -m tests.support.broker $(PORT)
