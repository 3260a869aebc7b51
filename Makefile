PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench clean

demo: .venv/runtime-installed
	$(BIN)/sdegen build examples/landau.py
	$(BIN)/python -m examples.production

test: .venv/dev-installed
	$(BIN)/pytest -n auto --dist loadfile

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks.time_to_tolerance
	.venv-bench/bin/python -m benchmarks.speed
	.venv-bench/bin/python -m benchmarks.event_speed
	.venv-bench/bin/python -m benchmarks.event_order
	.venv-bench/bin/python -m benchmarks.network_speed
	.venv-bench/bin/python -m benchmarks.greeks_speed
	.venv-bench/bin/python -m benchmarks.dense
	.venv-bench/bin/python -m benchmarks.stiff
	.venv-bench/bin/python -m benchmarks.compare

clean:
	rm -rf .venv .venv-bench

.venv/runtime-installed: pyproject.toml sdegen/version.py
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -e .
	touch $@

.venv/dev-installed: .venv/runtime-installed
	$(BIN)/pip install --quiet -e '.[dev]'
	touch $@

# The peers are large and pin their own NumPy, so they get their own environment.
.venv-bench/installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install --quiet -e '.[bench]'
	touch $@
