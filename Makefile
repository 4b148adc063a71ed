# Each target installs what it needs into $(VENV), on top of a sourced ROS 2 if there is one.
PYTHON ?= python3
VENV := .venv$(if $(ROS_DISTRO),-$(ROS_DISTRO))
BIN := $(VENV)/bin
WITH_ROS := . tools/activate.bash &&
SHELL := bash
OUT ?= runs/ros-demo
VERSIONS ?= .venv-versions
SCENARIOS := demo search
# pip is told not to compile, which is quick only if Python may keep what it compiles on import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-versions dev lint bench scoreboard peers ros kernels clean

# The tracker, planner and simulator nodes in a closed loop; prints the score and the report's path.
demo: $(VENV)/base.done
	@$(MAKE) --no-print-directory --jobs 2 ros kernels SCENARIOS=demo
	@$(WITH_ROS) exec python -m tracking_nodes.bringup.demo --out "$$OUT"
demo: export OUT := $(OUT)

# ROS ships pytest plugins that only load into the pytest of their own distribution.
# Three workers suit two cores, since the tests of nodes spend much of their time waiting.
test: $(VENV)/dev.done
	@$(MAKE) --no-print-directory --jobs 2 ros kernels
	$(WITH_ROS) PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 OPENBLAS_NUM_THREADS=1 \
	  python -m pytest -p xdist --numprocesses 3 --dist loadfile $(PYTEST_ARGS)

# The core without ROS, on Python 3.12 with the libraries of Jazzy and on Python 3.10.
test-versions:
	@tools/test_versions.bash "$(VERSIONS)" $(PYTEST_ARGS)

dev: $(VENV)/dev.done

lint: $(VENV)/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# `make bench BENCH="speed laser"` runs only those scripts.
SCRIPTS := $(shell grep -ls __main__ $(filter-out benchmarks/scoreboard/%,$(wildcard benchmarks/*/*.py)))
BENCH ?= speed $(filter-out speed,$(basename $(notdir $(SCRIPTS))))
bench: $(VENV)/dev.done ros
	$(WITH_ROS) set -e; for name in $(BENCH); do \
	  script=$$(ls benchmarks/*/$$name.py); script=$${script%.py}; python -m $${script//\//.}; done

# `make scoreboard ROWS="crowd MOT17*" ARGS="--against old.json"`; ARGS=--help lists the options.
JOBS ?= 2
scoreboard:
	@[ -f $(VENV)/base.done ] || $(MAKE) --no-print-directory $(VENV)/base.done
	@$(BIN)/python -m benchmarks.scoreboard "$$ROWS" --jobs $(JOBS) $(ARGS)
scoreboard peers: export ROWS := $(ROWS)

# Runs the other trackers on the same rows, in an environment of their own, and keeps their figures.
peers: .venv-peers/done
	@[ -f $(VENV)/base.done ] || $(MAKE) --no-print-directory $(VENV)/base.done
	@$(BIN)/python -m benchmarks.scoreboard.peers "$$ROWS" --jobs $(JOBS) --python $(<D)/bin/python

.venv-peers/done: benchmarks/scoreboard/peers/requirements.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install -qq --no-compile --requirement $<
	@touch $@

# Afterwards, `source tools/activate.bash` makes the nodes and messages available in a shell.
ros: $(VENV)/base.done
	@tools/build_ros.bash $(VENV)

# Once, and not again in each of the processes that start together.
kernels: $(VENV)/base.done
	@echo "Compiling the kernels"
	@$(BIN)/python tools/compile_kernels.py $(SCENARIOS)

clean:
	rm -rf $(VENV) .venv-versions .venv-peers build dist *.egg-info

$(VENV)/base.done: pyproject.toml tools/install.bash tools/ros-wheels.txt tools/complete_wheels.py
	@PYTHON="$(PYTHON)" tools/install.bash $(VENV)
	@touch $@

$(VENV)/dev.done: $(VENV)/base.done tools/judges.txt
	$(BIN)/python -m pip install -qq --no-compile --constraint $(VENV)/constraints.txt --editable '.[dev]'
	$(BIN)/python -m pip install -qq --no-compile --no-deps --requirement tools/judges.txt
	@touch $@
