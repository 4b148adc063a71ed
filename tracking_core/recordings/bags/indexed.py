"""rosbags' readers, with each chunk unpacked within bounds.

rosbags unpacks a chunk whatever its size, and takes the function for it from a table in a
module. Other code in the process shares that module, so the table is changed in a copy of it.
"""

from functools import cache, partial
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any

from rosbags import rosbag2

from tracking_core.recordings.bags.unpacking import unpack


def indexed_reader(path: Path, container: str) -> Any:
    """A reader, yet to be entered, of a file whose `container` is ".bag", ".mcap" or ".db3".

    Raises ImportError or AttributeError, and reads nothing, if rosbags has no such table.
    """
    return _ros1_reader()(path) if container == ".bag" else _ros2_reader()(path)


@cache
def _ros1_reader() -> Any:
    module = _copy_of("rosbags.rosbag1.reader")
    for name in module.decompressors:
        module.decompressors[name] = partial(unpack, compression=name)
    return module.Reader


@cache
def _ros2_reader() -> Any:
    module = _copy_of("rosbags.rosbag2.storage_mcap")
    for name in module.DECOMPRESSORS:
        module.DECOMPRESSORS[name] = lambda data, _, name=name: unpack(data, name)

    class BoundedReader(rosbag2.Reader):
        STORAGE_PLUGINS = {**rosbag2.Reader.STORAGE_PLUGINS, ".mcap": module.McapReader}  # noqa: RUF012

    return BoundedReader


def _copy_of(name: str) -> Any:
    """The module run a second time, into a namespace that `import` does not know of."""
    spec = find_spec(name)
    if spec is None or spec.loader is None:
        raise ImportError(name)
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
