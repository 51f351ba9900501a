PYTHON ?= python3
VENV_PYTHON := .venv/bin/python
PANDAPOWER_TESTS := tests/formats/test_pandapower.py

# About a minute of processor time, once the kernels are compiled. It reaches every layer, and needs no browser.
QUICK_TESTS := $(addprefix tests/, \
	formats/test_dyr.py formats/test_matpower.py formats/test_raw_network.py \
	network/test_faults.py network/test_kron_reduction.py network/test_power_flow.py \
	dynamic_models/test_model_blocks.py simulation/test_detailed_start.py equilibria/test_stable_point.py \
	clearing/test_exact_answers.py clearing/test_reference_times.py \
	continuation/equilibria/test_paper_sweeps.py studies/test_screening.py studies/test_simulation.py \
	views/test_printing.py api/test_declarations.py cli/test_command_line.py)

.PHONY: paper quick test lint docs bench notebooks refresh-notebooks images models schema setup

paper: setup
	$(VENV_PYTHON) -m tmib_cont paper

quick: setup .venv/.with-test
	$(VENV_PYTHON) -m pytest $(QUICK_TESTS)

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
	$(VENV_PYTHON) -m tmib_cont generate anderson-fouad --out auto_models --loads 40/30/30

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
