PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test soak lint bench module-list released-names

demo: .venv/installed
	$(BIN)/pvpeak demo

test: .venv/installed
	$(BIN)/pytest -n 4 --dist worksteal

soak: .venv/installed
	$(BIN)/python -m tests.soak

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed
	$(BIN)/pvpeak bench

module-list: .venv/installed
	$(BIN)/python tools/build_module_list.py

released-names: .venv/installed
	$(BIN)/python -m tests.released.survey

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[dev]"
	touch $@
