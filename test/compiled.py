"""Which kernels this process has compiled or loaded."""

import sys

from numba.core.dispatcher import Dispatcher


def compiled_kernels():
    modules = [m for name, m in list(sys.modules.items()) if name.startswith("tracking_core")]
    kernels = [k for module in modules for k in vars(module).values() if isinstance(k, Dispatcher)]
    return {(k.__name__, str(signature)) for k in kernels for signature in k.signatures}
