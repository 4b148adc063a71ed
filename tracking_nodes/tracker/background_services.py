"""The services with which a node relearns, saves and loads its background."""

from pathlib import Path
from typing import Any

from std_srvs.srv import Trigger

from tracking_core.errors import SettingsError
from tracking_nodes.common.pipeline_node import PipelineNode
from tracking_nodes.common.services import offer

RELEARN, SAVE, LOAD = "relearn_background", "save_background", "load_background"


class BackgroundServices:
    """Starts the node from `laser.background_file`, which is also the file that it saves to."""

    def __init__(self, node: PipelineNode) -> None:
        self._node = node
        if not node.settings.laser.background_file:
            return
        path = self._path()
        if path.exists():
            node.tell(self._load())
        elif path.parent.is_dir():
            node.tell(f"{path} does not exist yet. Learning a background; {SAVE} writes it there.")
        else:
            raise SettingsError(
                f"There is no folder {path.parent}. Create it, or correct laser.background_file."
            )

    def offer(self, prefix: str = "") -> None:
        """Create the services. They run between readings, never during one."""
        for name, action in ((RELEARN, self._relearn), (SAVE, self._save), (LOAD, self._load)):
            offer(self._node, Trigger, prefix + name, action)

    def _relearn(self, _: Any = None) -> str:
        self._node.pipeline.relearn_background()
        return "Learning the background afresh."

    def _save(self, _: Any = None) -> str:
        self._node.pipeline.save_background(path := self._path())
        return f"Saved the background to {path}."

    def _load(self, _: Any = None) -> str:
        self._node.pipeline.load_background(path := self._path())
        return f"Loaded the background from {path}."

    def _path(self) -> Path:
        name = self._node.settings.laser.background_file
        if not name:
            raise SettingsError("No file is named. Start the node with laser.background_file.")
        return Path(name).expanduser().absolute()
