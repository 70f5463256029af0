PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# Strict mode lets mypy follow kernels/ to its import name. It links each file, hence the folders
# among the prerequisites below.
INSTALL = $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict --editable
BENCH = $(BIN)/python -m pytest --quiet --benchmark-quiet
AVX2 = NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx2,+fma,-avx512f

.PHONY: demo live test test-bounds lint bench peers fixtures

demo: $(VENV)/all.installed
	$(BIN)/python -m rt_tracker.replay fixtures/turn.sigmf --output out/turn.csv --plot out/turn.png

live: $(VENV)/all.installed
	$(BIN)/python -m rt_tracker.transmit out/simulated --sample-rate-hz 30.72e6 --overwrite
	$(BIN)/python -m rt_tracker.live simulator --config out/simulated/radio.toml --output out/live.csv --view

test: $(VENV)/dev.installed
	$(BIN)/python -m rt_tracker.compile
	$(BIN)/python -m pytest --quiet --numprocesses auto --maxprocesses 4 --dist worksteal

test-bounds: $(VENV)/dev.installed
	NUMBA_BOUNDSCHECK=1 NUMBA_OPT=0 $(BIN)/python -m pytest --quiet tests/kernels -k "not million"

lint: $(VENV)/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p rt_tracker -p rt_kernels

# A processor with AVX-512 also runs the frames as compiled for AVX2.
bench: $(VENV)/dev.installed
	mkdir -p out
	$(BENCH) bench --benchmark-json out/bench.json --figures out/figures.json
	if grep --quiet --no-messages avx512f /proc/cpuinfo; then \
		$(AVX2) $(BIN)/python -m rt_tracker.compile && \
		$(AVX2) $(BENCH) bench/test_process.py bench/test_street.py --figures out/figures-avx2.json; \
	fi

peers: $(VENV)/dev.installed $(VENV)/peers.installed
	$(BENCH) bench/peers.py

fixtures: $(VENV)/all.installed
	$(BIN)/python -m rt_tracker.simulation --fixtures fixtures

$(VENV)/%.installed: setup.cfg kernels $(wildcard kernels/*/) | $(BIN)/python
	$(INSTALL) ".[$*]"
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
