PYTHON ?= python3
BIN := .venv/bin
KERNELS := CMakeLists.txt $(wildcard planner/kernel/* planner/roadmap/kernel/*)

.PHONY: demo test lint arm clean

demo: .venv/station.stamp
	$(BIN)/uav-station exercise superconflict --out out/demo

test: .venv/dev.stamp
	$(BIN)/pytest -n 2

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Not part of CI: it needs Debian, qemu-user and a cross compiler.
arm: .venv/dev.stamp
	tests/arm/run.sh $(abspath $(BIN))/python

clean:
	rm -rf .venv build out

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# The stamp's name is the extra to install.
.venv/%.stamp: pyproject.toml $(KERNELS) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
