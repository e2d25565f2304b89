# Each target sets up what it needs in .venv. `make run ARGS="solve my.yaml"` runs your own file,
# and `make serve FILE=my.yaml` opens it in the workbench.
PYTHON ?= python3
ARGS ?= solve models/case_depth_runout.yaml
BIN := .venv/bin

.PHONY: run serve test test-slow lint clean

run: .venv/.run
	$(BIN)/tolopt $(ARGS)

serve: .venv/.workbench
	$(BIN)/tolopt serve $(FILE)

test: .venv/.test
	$(BIN)/pytest -q -n auto --dist worksteal -m "not slow"

test-slow: .venv/.test
	$(BIN)/pytest -q -n auto --dist worksteal -m slow

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf .venv

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "tolopt needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	@touch $@

.venv/.test .venv/.lint .venv/.workbench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	@touch $@
