PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs

demo: .venv/.product
	$(BIN)/fetnoise demo --out demo --overwrite

test: .venv/.tools
	$(BIN)/pytest -n auto

lint: .venv/.tools
	PATH="$(CURDIR)/$(BIN):$$PATH" .ci/lint

docs: .venv/.docs
	.ci/lay-out build/reference
	$(BIN)/mkdocs build --strict

.venv/.product: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.tools: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[test,lint]"
	touch .venv/.product $@

.venv/.docs: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[docs]"
	touch .venv/.product $@
