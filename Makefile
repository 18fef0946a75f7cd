PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The tests start many interpreters, and each would otherwise compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup demo test test-slow test-lowest lint docs bench bench-peers

# Installs at once all that the tests, the linters and the docs need. Only what is imported gets compiled.
setup:
	$(make-venv)
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[test,lint,docs]"
	@touch $(VENV)/.installed $(VENV)/.installed-test $(VENV)/.installed-lint $(VENV)/.installed-docs

demo: $(VENV)/.installed
	@$(BIN)/truedigits audit examples/compound-binomial.toml

test: $(VENV)/.installed-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal

test-slow: $(VENV)/.installed-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 8 -m slow

# Runs the tests with every dependency at the lower bound that pyproject.toml states. It needs Python 3.11.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n '/^dependencies = /,/^]/s/^ *"\([^>]*\)>=\([^,"]*\).*/\1==\2/p' pyproject.toml > .venv-lowest/bounds.txt
	.venv-lowest/bin/python -m pip install --quiet --requirement .venv-lowest/bounds.txt --editable ".[test]"
	OPENBLAS_NUM_THREADS=1 .venv-lowest/bin/pytest -q -n auto --maxprocesses 8 --dist worksteal

# mypy finds the package through a link, since the checkout's folder may have any name.
lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	links=$$(mktemp -d) && ln -s "$(CURDIR)" "$$links/truedigits" && \
	MYPYPATH="$$links" $(BIN)/mypy --explicit-package-bases -p truedigits.algorithms -p truedigits.reference -p truedigits.verify; \
	status=$$?; rm -r "$$links"; exit $$status

docs: $(VENV)/.installed-docs
	links=$$(mktemp -d) && ln -s "$(CURDIR)" "$$links/truedigits" && \
	PYTHONPATH="$$links" $(BIN)/mkdocs build --strict; status=$$?; rm -r "$$links"; exit $$status

bench: $(VENV)/.installed
	$(BIN)/python benchmarks/run.py

# The peers pin other versions of our libraries, so they get an environment of their own.
bench-peers:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet lossmodels gemact aggregate

define make-venv
@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "truedigits needs Python 3.11 or later: make PYTHON=python3.11")'
$(PYTHON) -m venv $(VENV)
endef

$(VENV)/.installed: pyproject.toml
	$(make-venv)
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
