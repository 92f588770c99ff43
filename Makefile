PYTHON ?= python3
BIN := .venv/bin
CORE := $(wildcard fsw/colamon/_abi/*.py fsw/colamon/_core/*.py fsw/colamon/_build/*.py)

.PHONY: demo test test-long bench

demo: .venv/installed
	$(BIN)/colamon-sim demo

test: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest

test-long: .venv/installed
	$(BIN)/pytest -m slow

.venv/installed: pyproject.toml $(CORE)
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@
