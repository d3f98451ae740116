# The interpreters to try for .venv, in order. `make PYTHON=/path/to/python` names the only one.
CANDIDATES := $(or $(PYTHON),python3 python3.14 python3.13 python3.12 python3.11 python)
IS_SUITABLE := -c 'import sys; sys.exit(sys.version_info < (3, 11))' >/dev/null 2>&1
BIN := .venv/bin
INSTALLED := .venv/.installed
DEV_INSTALLED := .venv/.dev-installed
# Empty unless .venv must be made: it is missing, half made, or from a Python that is too old or has been removed.
NEW_VENV := $(shell test -x $(BIN)/pip && $(BIN)/python $(IS_SUITABLE) || echo new-venv)

.PHONY: demo test test-long quick test-compose lint docs bench install install-dev clean new-venv

demo: $(INSTALLED)
	$(BIN)/antlab run sndlib/nobel-us --engine mqtt --round-interval 0.05

# The live tests mostly wait, so there are more workers than cores.
# The tests start hundreds of processes. Where Python is told to keep no bytecode, each would compile the source.
test: $(DEV_INSTALLED)
	$(BIN)/python -m compileall -q antlab broker nodeagent orchestrator topologies
	$(BIN)/pytest -n 5 --dist worksteal -m "not long"

test-long: $(DEV_INSTALLED)
	$(BIN)/pytest -n 3 --dist worksteal -m long

quick: $(DEV_INSTALLED)
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not slow and not long"

# Needs Docker.
test-compose: $(DEV_INSTALLED)
	$(BIN)/pytest --capture=no tests/compose/story.py

lint: $(DEV_INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(DEV_INSTALLED)
	$(BIN)/python docs/scripts/command_reference.py
	$(BIN)/python docs/scripts/key_tables.py
	$(BIN)/python docs/scripts/verdict_table.py

# About two hours, on a machine that is doing nothing else. Each part can be run by itself.
bench: $(DEV_INSTALLED)
	@status=0; for part in convergence.py best_known.py live.py "memory.py quick" simulated.py ant_sleep.py dataplane.py "sleep.py speed" schedule.py guard.py mobile.py survival.py; do \
	  echo "== benchmarks/$$part"; $(BIN)/python benchmarks/$$part || status=1; \
	done; exit $$status

install: $(INSTALLED)

install-dev: $(DEV_INSTALLED)

clean:
	rm -rf .venv

new-venv:
	@found=; for python in $(CANDIDATES); do \
	  "$$python" $(IS_SUITABLE) || continue; \
	  found=$$python; echo "$$python -m venv --clear .venv"; \
	  "$$python" -m venv --clear .venv && exit 0; \
	done; \
	if [ -n "$$found" ]; then \
	  echo "$$found could not make .venv; on Debian and Ubuntu, install the package python3-venv" >&2; \
	else \
	  echo "antlab needs Python 3.11 or later (tried $(CANDIDATES)); install it, or name it: make PYTHON=/path/to/python" >&2; \
	fi; exit 1

$(INSTALLED): pyproject.toml $(NEW_VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

# pip would compile on one core, and the libraries' own tests too. A file that does not compile is no error, as with pip.
$(DEV_INSTALLED): pyproject.toml $(NEW_VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]'
	$(BIN)/python -W ignore -m compileall -qq -j 0 -x '/tests/' .venv/lib || true
	touch $@ $(INSTALLED)
