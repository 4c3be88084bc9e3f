PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)-lowest
# Python compiles the few modules that it imports. pip would take minutes to compile them all.
INSTALL := install --quiet --no-compile
# In the order of the folders: by default, the slow files with few tests would come last and leave a core idle.
TWO_PROCESSES := --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-lowest lint manual tutorials wheel-check

demo: $(VENV)/.installed
	$(BIN)/gnnsched solve taillard:20 --method policy --output demo.png

test: $(VENV)/.installed-dev
	$(BIN)/gnnsched compile
	$(BIN)/pytest $(TWO_PROCESSES)

# The tests at the lowest versions that pyproject.toml allows. KEEP=torch spares a download of several GB.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest_versions.py $(KEEP) > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/pip $(INSTALL) --constraint $(LOWEST)/lowest.txt --editable ".[compare]" \
		playwright pytest pytest-xdist
	$(LOWEST)/bin/gnnsched compile
	$(LOWEST)/bin/pytest $(TWO_PROCESSES)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

manual: $(VENV)/.installed-dev
	$(BIN)/python .ci/run_manual.py

tutorials: $(VENV)/.installed-dev
	$(BIN)/python .ci/run_tutorials.py

wheel-check: $(VENV)/.installed-dev
	bash .ci/check_wheel $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip $(INSTALL) --constraint constraints.txt --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip $(INSTALL) --constraint constraints.txt --editable ".[compare,dev]"
	touch $(VENV)/.installed $@
