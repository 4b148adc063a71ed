"""Which kernels this process has compiled or loaded."""

import sys

from numba.core.dispatcher import Dispatcher

from tracking_core.rehearsal import MODES, rehearse
from tracking_core.simulation.loop import run_loop
from tracking_core.simulation.scenario import load_scenario


def compiled_kernels(package="tracking_core"):
    modules = [m for name, m in list(sys.modules.items()) if name.startswith(package)]
    kernels = [k for module in modules for k in vars(module).values() if isinstance(k, Dispatcher)]
    return {(k.__name__, str(signature)) for k in kernels for signature in k.signatures}


def unrehearsed(name, overrides):
    """The planner's kernels that a run in any mode needs, beyond those of the rehearsal."""
    rehearse(load_scenario(name, overrides).settings)
    before = compiled_kernels("tracking_core.planning")
    for mode in MODES:
        changes = {"planner.mode": mode, "duration": 5.0, "planner.area": "-9 -9 9 -9 0 9"}
        for _ in run_loop(load_scenario(name, changes | overrides)):
            pass
    return len(before), compiled_kernels("tracking_core.planning") - before
