PYTHON ?= python3
BIN := .venv/bin
CONDA ?= $(firstword $(foreach name,micromamba mamba conda,$(shell command -v $(name))))

.PHONY: demo test platforms lint bench clean

demo: .venv/runtime-installed
	$(BIN)/sdegen build examples/landau.py
	$(BIN)/python -m examples.production

test: .venv/dev-installed
	$(BIN)/pytest -n auto --dist loadfile

# zig, a Python for ARM and a free-threaded one. Their tests skip without them.
platforms: .venv/zig-installed .platforms/aarch64/installed
ifeq ($(CONDA),)
	@echo "Free-threaded Python will NOT be tested: installing it needs micromamba, mamba or conda." >&2
else
platforms: .platforms/free-threaded/installed
endif

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks.time_to_tolerance
	.venv-bench/bin/python -m benchmarks.specialists
	.venv-bench/bin/python -m benchmarks.long_run
	.venv-bench/bin/python -m benchmarks.rare
	.venv-bench/bin/python -m benchmarks.speed
	.venv-bench/bin/python -m benchmarks.event_speed
	.venv-bench/bin/python -m benchmarks.event_order
	.venv-bench/bin/python -m benchmarks.scheme_order
	.venv-bench/bin/python -m benchmarks.network_speed
	.venv-bench/bin/python -m benchmarks.large_networks
	.venv-bench/bin/python -m benchmarks.greeks_speed
	.venv-bench/bin/python -m benchmarks.dense
	.venv-bench/bin/python -m benchmarks.limits
	.venv-bench/bin/python -m benchmarks.stiff
	.venv-bench/bin/python -m benchmarks.sweeps
	.venv-bench/bin/python -m benchmarks.compare

clean:
	rm -rf .venv .venv-bench .platforms

.venv/runtime-installed: pyproject.toml sdegen/version.py
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -e .
	touch $@

.venv/dev-installed: .venv/runtime-installed
	$(BIN)/pip install --quiet -e '.[dev]'
	touch $@

.venv/zig-installed: .venv/dev-installed
	$(BIN)/pip install --quiet -e '.[zig]'
	touch $@

.platforms/free-threaded/installed: pyproject.toml
	rm -rf $(@D)
	$(CONDA) create --quiet --yes --prefix $(abspath $(@D)) --override-channels -c conda-forge \
		python-freethreading=3.14 pip
	$(@D)/bin/python -m pip install --quiet -e .
	touch $@

# Debian 12's Python, unpacked into a folder. Its own NumPy is too old.
.platforms/aarch64/installed: | .venv/runtime-installed
	rm -rf $(@D) && mkdir -p $(@D)
	mmdebstrap --quiet --arch=arm64 --variant=extract \
		--include=python3,libpython3-dev,libstdc++6 bookworm $(@D)
	$(BIN)/pip install --quiet --target $(@D)/packages --only-binary :all: \
		--platform manylinux_2_28_aarch64 --python-version 3.11 numpy
	touch $@

# The peers are large and pin their own NumPy, so they get their own environment.
.venv-bench/installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install --quiet -e '.[bench]'
	touch $@
