"""Settings as ROS parameters of the same names."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from pydantic import BaseModel
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from tracking_core.common.declarations import declarations_of
from tracking_core.common.declare import Group, setting
from tracking_core.errors import SettingsError
from tracking_core.settings import (
    FORMAT_VERSION,
    ROS_PARAMETERS,
    Declaration,
    Settings,
    declarations,
    flatten,
    load_settings,
    validate,
)
from tracking_core.simulation.scenario import Scenario, ScenarioFile, load_scenario
from tracking_nodes.adapters.choice import device_defaults


class NodeOptions(Group):
    """Parameters that stand for command-line options. One file may serve all the nodes."""

    preset: str = setting(
        "", "Preset or YAML file to start from. Empty: people, or the scenario's."
    )
    scenario: str = setting("", "Scenario to simulate; the other nodes take its settings.")
    seed: int = setting(0, "Seed of the simulator's noise.", "", 0, 2**32 - 1)
    lockstep: bool = setting(True, "The simulator waits for the tracker and the planner.")
    bridge: str = setting("", "ros_gz bridge file. The simulator stands in for it and for Gazebo.")
    out: str = setting("", "Run folder that the tracker writes as it stops. Empty: none.")
    fly: bool = setting(
        False, "Send flight setpoints. With a scenario, on cmd_vel, it starts true."
    )


@dataclass(frozen=True)
class Configuration:
    """All that a node's parameters say."""

    options: NodeOptions
    settings: Settings
    scenario: Scenario | None


def configure(given: Mapping[str, Any]) -> Configuration:
    """Read parameter values by dotted name. Raises SettingsError for a wrong or unknown one."""
    values = {name: value for name, value in given.items() if not name.startswith(ROS_PARAMETERS)}
    if values.pop("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise SettingsError("The parameters have a format_version other than 1. Upgrade keepsight.")
    own = {name: values.pop(name) for name in NodeOptions.model_fields if name in values}
    options = validate(NodeOptions, own)
    found = _load(options, values)
    held, defaults = flatten(found.settings.model_dump()), flatten(Settings().model_dump())
    usual = device_defaults(found.settings)
    if usual := {name: usual[name] for name in usual if held.get(name) == defaults.get(name)}:
        found = _load(options, usual | values)
    vehicle = found.settings.vehicle
    if found.scenario and "fly" not in own and vehicle.speed and vehicle.autopilot == "twist":
        found = replace(found, options=options.model_copy(update={"fly": True}))
    return found


def _load(options: NodeOptions, values: Mapping[str, Any]) -> Configuration:
    if not options.scenario:
        return Configuration(options, load_settings(options.preset or "people", values), None)
    scenario = load_scenario(options.scenario, values, options.preset or None)
    return Configuration(options, scenario.settings, scenario)


def changed(configuration: Configuration, changes: Mapping[str, Any]) -> Configuration:
    """With other values for some parameters. Raises SettingsError for a wrong one."""
    options = configuration.options.model_dump()
    settings = flatten(configuration.settings.model_dump())
    for name, value in changes.items():
        (options if name in options else settings)[name] = value
    return replace(
        configuration, options=validate(NodeOptions, options), settings=validate(Settings, settings)
    )


def declare(node: Node, defaults: Mapping[str, Any], live: Collection[str] = ()) -> Configuration:
    """Read the node's parameters, then declare each with the value that is in force.

    Only those named in `live` can be changed later.
    """
    configuration = configure({**defaults, **_given(node)})
    for group in (configuration.options, configuration.settings):
        _declare_group(node, group, live)
    return configuration


def _given(node: Node) -> dict[str, Any]:
    """All that was given, so that a misspelt name does not pass unnoticed.

    rclpy's list of that is private. Its public option to declare them all fails on an empty list.
    """
    try:
        return {name: parameter.value for name, parameter in node._parameter_overrides.items()}
    except AttributeError:
        node.get_logger().warning(
            "With this rclpy, misspelt parameters and those of plug-ins are passed over. "
            "Please report this."
        )
        return given_by_name(node)


def given_by_name(node: Node) -> dict[str, Any]:
    """Those given whose names are known, by rclpy's public calls alone."""
    known = [each.name for model in (NodeOptions, ScenarioFile) for each in declarations(model)]
    given, unset = {}, "(not given)"
    for name in ("format_version", *known):
        value = node.declare_parameter(name, unset, ParameterDescriptor(dynamic_typing=True)).value
        node.undeclare_parameter(name)
        if value != unset:
            given[name] = value
    return given


def _declare_group(node: Node, group: BaseModel, live: Collection[str]) -> None:
    values = flatten(group.model_dump())
    for declared in declarations_of(group):
        value = values[declared.name]
        if isinstance(value, tuple):
            value = list(value) or [""]  # An empty list has no type in ROS.
        descriptor = _describe(declared, value)
        descriptor.read_only = declared.name not in live
        # People type 2 for 2.0, and `off` is YAML's false. The settings' own check sorts that out.
        descriptor.dynamic_typing = declared.name in live
        node.declare_parameter(declared.name, value, descriptor, True)


def _describe(declared: Declaration, value: Any) -> ParameterDescriptor:
    unit = f" [{declared.unit}]" if declared.unit else ""
    descriptor = ParameterDescriptor(
        description=declared.text + unit, additional_constraints=declared.allowed()
    )
    low, high = declared.low, declared.high
    if low is not None and high is not None:
        if isinstance(value, float):
            limits = FloatingPointRange(from_value=float(low), to_value=float(high))
            descriptor.floating_point_range = [limits]
        elif isinstance(value, int):
            descriptor.integer_range = [
                IntegerRange(from_value=int(low), to_value=int(high), step=1)
            ]
    return descriptor
