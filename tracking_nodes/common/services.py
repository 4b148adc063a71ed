"""Services that answer with success and a message, whatever goes wrong."""

from collections.abc import Callable
from typing import Any

from tracking_core.errors import KeepsightError
from tracking_nodes.common.pipeline_node import PipelineNode


def offer(node: PipelineNode, kind: Any, name: str, action: Callable[[Any], str]) -> None:
    """`action` takes the request, and says what it did or raises a KeepsightError."""

    def answer(request: Any, response: Any) -> Any:
        try:
            text, response.success = action(request), True
        except KeepsightError as error:
            text = str(error)
        except Exception as error:  # A robot is better off without an answer than without a node.
            text = f"keepsight failed ({error!r}). Please report this."
        node.tell(text)
        response.message = text
        return response

    node.create_service(kind, name, answer)
