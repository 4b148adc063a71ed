"""Each released node still offers its topics, services and parameters."""

import pytest
from releases import each_pinned

pytest.importorskip("keepsight.msg", reason="needs ROS 2 and the built package: `make test`")

from tools.release import nodes, settings
from tracking_core.settings import Settings


@each_pinned("nodes")
def test_a_node_offers_what_it_offered(name, old):
    with nodes.inspected(name) as inspector:
        parameters = inspector.parameters()
        inspector.wait(lambda: set(old["endpoints"]) <= set(inspector.endpoints()), 60.0)
        assert set(old["endpoints"]) - set(inspector.endpoints()) == set()
    assert {option: parameters[option]["value"] for option in old["options"]} == old["options"]
    assert [live for live in old["live"] if not parameters[live]["live"]] == []
    assert set(settings.values_of(Settings())) <= set(parameters)
