PYTHON ?= python3
VENV_PYTHON := .venv/bin/python
PANDAPOWER_TESTS := tests/formats/test_pandapower.py

.PHONY: paper test lint docs bench notebooks refresh-notebooks images models schema setup

paper: setup
	$(VENV_PYTHON) -m tmib_cont paper

test: setup .venv/.with-test .venv/pandapower/.installed
	@sh .ci/system-packages chromium
	$(VENV_PYTHON) -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile --ignore=$(PANDAPOWER_TESTS)
	.venv/pandapower/bin/python -m pytest $(PANDAPOWER_TESTS)

lint: .venv/.with-test
	$(VENV_PYTHON) -m ruff check
	$(VENV_PYTHON) -m ruff format --check
	$(VENV_PYTHON) -m mypy
	.venv/bin/lint-imports

docs: .venv/.with-test
	$(VENV_PYTHON) -m mkdocs build

bench: setup .venv/.with-test
	$(VENV_PYTHON) -m benchmarks

notebooks: setup .venv/.with-notebooks
	$(VENV_PYTHON) -m jupyterlab notebooks

models: setup
	$(VENV_PYTHON) -m tmib_cont generate anderson-fouad --out auto_models
	$(VENV_PYTHON) -m tmib_cont generate anderson-fouad --out auto_models --losses kept

schema: .venv/.installed
	$(VENV_PYTHON) -m tmib_cont.formats.schema

refresh-notebooks: setup .venv/.with-test
	$(VENV_PYTHON) notebooks/refresh.py

images: setup .venv/.with-test
	@sh .ci/system-packages chromium
	$(VENV_PYTHON) docs/images/draw.py

setup: .venv/.installed
	@sh .ci/system-packages auto-07p gfortran

.venv/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh .ci/system-packages python3-venv
	$(PYTHON) -m venv .venv
	$(VENV_PYTHON) -m pip install --quiet --editable .
	@touch $@

# pandapower holds pandas back, so it gets an environment of its own, and the other tests the newest pandas.
.venv/pandapower/.installed: .venv/.installed
	$(PYTHON) -m venv .venv/pandapower
	.venv/pandapower/bin/python -m pip install --quiet --editable '.[pandapower]' pytest
	@touch $@

.venv/.with-%: .venv/.installed
	$(VENV_PYTHON) -m pip install --quiet --editable '.[$*]'
	@touch $@
