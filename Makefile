# Each target installs what it needs into $(VENV), on top of a sourced ROS 2 if there is one.
PYTHON ?= python3
VENV := .venv$(if $(ROS_DISTRO),-$(ROS_DISTRO))
BIN := $(VENV)/bin
WITH_ROS := . tools/activate.bash &&
SHELL := bash
OUT ?= runs/ros-demo

.PHONY: demo test lint bench ros clean

# The tracker, planner and simulator nodes in a closed loop; prints the score and the report's path.
demo: ros
	@$(WITH_ROS) exec python -m tracking_nodes.demo --out "$$OUT"
demo: export OUT := $(OUT)

# ROS ships pytest plugins that only load into the pytest of their own distribution.
test: ros $(VENV)/dev.done
	$(WITH_ROS) PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 python -m pytest $(PYTEST_ARGS)

lint: $(VENV)/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/dev.done
	set -e; for script in $$(grep -ls __main__ benchmarks/*.py); do $(BIN)/python $$script; done

# Afterwards, `source tools/activate.bash` makes the nodes and messages available in a shell.
ros: $(VENV)/base.done
	@tools/build_ros.bash $(VENV)

clean:
	rm -rf $(VENV) build dist *.egg-info

$(VENV)/base.done: pyproject.toml tools/install.bash tools/ros-wheels.txt
	@PYTHON="$(PYTHON)" tools/install.bash $(VENV)
	@touch $@

$(VENV)/dev.done: $(VENV)/base.done
	$(BIN)/python -m pip install -qq --no-compile --constraint $(VENV)/constraints.txt --editable '.[dev]'
	@touch $@
