PYTHON ?= python3
# For test-versions: the two ends of the Pythons that qinvert supports, and pytest's arguments.
OLDEST_PYTHON ?= 3.11
NEWEST_PYTHON ?= 3.14
TESTS ?= -n 2 --dist worksteal
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: demo test test-browser test-slurm test-versions lint docs wheel benchmark build/installed

demo: $(INSTALLED)
	$(BIN)/qinvert solve examples/two_queues.toml

test: $(INSTALLED)
	$(BIN)/pytest -q -n 2 --dist worksteal

test-browser: $(INSTALLED)
	.ci/install-chromium
	$(BIN)/pytest -q tests/browser

test-slurm: $(INSTALLED)
	.ci/with-slurm $(BIN)/pytest -q tests/slurm

test-versions: $(INSTALLED)
	.ci/test-versions $(OLDEST_PYTHON) lowest-direct $(TESTS)
	.ci/test-versions $(NEWEST_PYTHON) highest $(TESTS)

lint: build/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/installed && ../../$(BIN)/mypy --config-file ../../pyproject.toml qinvert
	cd build/installed && ../../$(BIN)/lint-imports --no-logo ../../pyproject.toml

docs: build/installed
	$(BIN)/mkdocs build

# mypy, the import rules and the API reference need the folders in their installed shape.
build/installed: $(INSTALLED)
	rm -rf $@ build/lib
	$(BIN)/pip install -q --no-deps --no-compile --target $@ .

# A plain install from the wheel, without extras and outside the checkout.
wheel: $(INSTALLED)
	rm -rf build/lib dist
	$(BIN)/pip wheel -q --no-deps --wheel-dir dist .
	PYTHON=$(PYTHON) .ci/check-wheel dist/*.whl

benchmark: $(INSTALLED)
	$(BIN)/python benchmarks/speed.py

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --disable-pip-version-check -e '.[dev]'
	touch $@
