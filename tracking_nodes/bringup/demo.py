"""`make demo`: the simulator, the tracker and the planner as three processes, and their score."""

import argparse
import json
import os
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from tracking_core.cli.console import print_summary
from tracking_core.errors import OutputError
from tracking_core.recordings.runs.staging import SUMMARY, Staging
from tracking_nodes.bringup.processes import confine_to_this_computer, running

POLL_PERIOD = 0.1


def namespace() -> str:
    """Where the demo's topics are: apart from any robot's, and from those of another demo."""
    return f"/demo_{os.getpid()}"


def run_nodes(scenario: str, out: Path) -> str | None:
    """Run until the scenario ends, then stop the other nodes. Returns what went wrong, if any."""
    shared = {"scenario": scenario, "use_sim_time": True}
    parameters = {"tracker": {**shared, "out": str(out)}, "planner": shared, "simulator": shared}
    with ExitStack() as stack:
        nodes = {
            name: stack.enter_context(running(name, namespace(), values))
            for name, values in parameters.items()
        }
        while not (ended := [name for name, node in nodes.items() if node.poll() is not None]):
            time.sleep(POLL_PERIOD)
    for name in (*ended, *nodes):
        if nodes[name].returncode:
            return f"The {name} failed with status {nodes[name].returncode}. Its message is above."
    return None if ended == ["simulator"] else f"The {ended[0]} was stopped before the end."


def _run_whole(scenario: str, out: Path) -> str | None:
    """A tracker that is stopped writes what it has, which must not replace an earlier run."""
    if not (out / SUMMARY).is_file():
        return run_nodes(scenario, out)
    staging = Staging(out, [SUMMARY])
    try:
        if not (fault := run_nodes(scenario, staging.path)):
            staging.commit()
        return fault
    finally:
        staging.discard()


def main(argv: Sequence[str] | None = None) -> int:
    """Run the demo and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="run folder to write")
    parser.add_argument("--scenario", default="demo", help="name or file of the scenario")
    arguments = parser.parse_args(argv)
    out = arguments.out.expanduser().absolute()
    confine_to_this_computer()
    os.environ.setdefault("RCUTILS_CONSOLE_OUTPUT_FORMAT", "{name}: {message}")
    try:
        fault = _run_whole(arguments.scenario, out)
    except (OutputError, OSError) as error:
        fault = f"Cannot write {out}. {error}"
    except KeyboardInterrupt:
        print("The demo was interrupted.", file=sys.stderr)
        return 128 + signal.SIGINT
    if fault:
        print(fault, file=sys.stderr)
        return 2
    print_summary(json.loads((out / SUMMARY).read_text("utf-8")), out)
    return 0


if __name__ == "__main__":
    sys.exit(main())
