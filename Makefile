PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: demo test test-browser test-slurm lint wheel benchmark

demo: $(INSTALLED)
	$(BIN)/qinvert solve examples/two_queues.toml

test: $(INSTALLED)
	$(BIN)/pytest -q -n 2

test-browser: $(INSTALLED)
	.ci/install-chromium
	$(BIN)/pytest -q tests/browser

test-slurm: $(INSTALLED)
	.ci/with-slurm $(BIN)/pytest -q tests/slurm

# mypy and the import rules need the folders in their installed shape.
lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/pip install -q --no-deps --target build/typed .
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml qinvert
	cd build/typed && ../../$(BIN)/lint-imports --no-logo ../../pyproject.toml

# A plain install from the wheel, without extras and outside the checkout.
wheel: $(INSTALLED)
	rm -rf build dist
	$(BIN)/pip wheel -q --no-deps --wheel-dir dist .
	PYTHON=$(PYTHON) .ci/check-wheel dist/*.whl

benchmark: $(INSTALLED)
	$(BIN)/python benchmarks/speed.py

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --disable-pip-version-check -e '.[dev]'
	touch $@
