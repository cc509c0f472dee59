PYTHON ?= python3
BIN := .venv/bin
KERNELS := CMakeLists.txt $(wildcard planner/kernel/* planner/roadmap/kernel/*)

.PHONY: demo test firmware lint lint-cpp lint-js model sanitize arm clean

demo: .venv/station.stamp
	$(BIN)/uav-station exercise superconflict --out out/demo

test: .venv/dev.stamp
	$(BIN)/pytest -n 2

# Not part of CI: it flies the binaries that you name. See docs/firmware.md.
firmware: .venv/dev.stamp
	@test -n "$$CLADPP_ARDUPLANE$$CLADPP_ARDUCOPTER$$CLADPP_PX4" || \
		{ echo "Set CLADPP_ARDUPLANE, CLADPP_ARDUCOPTER or CLADPP_PX4 to a SITL binary." >&2; exit 2; }
	mkdir -p out
	$(BIN)/pytest tests/firmware -v -rs --basetemp out/firmware $(ARGS)

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-cpp: .venv/dev.stamp
	$(BIN)/python .ci/lint.py cpp

lint-js: .ci/js/node_modules/.package-lock.json
	$(PYTHON) .ci/lint.py js

model:
	.ci/model

sanitize: .venv/dev.stamp
	.ci/sanitize $(abspath $(BIN))/python

# Not part of CI: it needs Debian, qemu-user and a cross compiler.
arm: .venv/dev.stamp
	tests/arm/run.sh $(abspath $(BIN))/python

clean:
	rm -rf .venv build out .ci/js/node_modules

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.ci/js/node_modules/.package-lock.json: .ci/js/package-lock.json
	cd .ci/js && npm ci --ignore-scripts --no-audit --no-fund

# The stamp's name is the extra to install.
.venv/%.stamp: pyproject.toml $(KERNELS) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
